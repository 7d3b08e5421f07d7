// The script of index.html, which plays a file that is dropped on it or chosen.

function play(files: FileList | null | undefined): void {
  const [file, player] = [files?.[0], document.querySelector("tessera-player")];
  if (!file || !player) return;
  document.title = file.name;
  document.querySelector("label")?.toggleAttribute("hidden", true);
  player.hidden = false;
  player.srcObject = file;
  player.focus();
}

const chooser = document.querySelector("input");
chooser?.addEventListener("change", () => {
  play(chooser.files);
});
addEventListener("dragover", (event) => {
  event.preventDefault();
});
addEventListener("drop", (event) => {
  event.preventDefault();
  if (chooser && event.dataTransfer?.files.length) chooser.files = event.dataTransfer.files;
  play(event.dataTransfer?.files);
});
