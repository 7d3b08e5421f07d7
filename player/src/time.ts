/** As `1:05` or `1:00:05`, with so many decimals. */
export function formatTime(seconds: number, decimals = 0): string {
  const scale = 10 ** decimals;
  // The small term keeps 0.3, which is a little less in binary, from showing as 0.2.
  const cut = Math.floor(seconds * scale + 1e-6) / scale;
  const [hours, minutes] = [Math.floor(cut / 3600), Math.floor(cut / 60) % 60];
  const rest = (cut % 60).toFixed(decimals).padStart(decimals > 0 ? 3 + decimals : 2, "0");
  return hours > 0 ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}
