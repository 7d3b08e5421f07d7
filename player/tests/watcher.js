// A viewer of `tessera share` that only counts packets.

import { once } from "node:events";

import WebSocket from "ws";

const [REPAIR, KEY] = [5, 6];

export class Watcher {
  packets = 0;
  /** For each gap in the pictures' numbers, what came after it. */
  resumptions = [];
  /** While it stalls, the answers that it owes. */
  #owed;
  #last;

  static async join(link, options) {
    const watcher = new Watcher();
    watcher.socket = new WebSocket(`${link.replace("http", "ws")}live`, options);
    watcher.socket.on("message", (packet) => watcher.#take(packet));
    await once(watcher.socket, "open");
    return watcher;
  }

  /** With `reads`, it still takes what it is sent. */
  stall(reads) {
    this.#owed = 0;
    if (!reads) this.socket.pause();
  }

  resume() {
    for (; this.#owed > 0; this.#owed--) this.socket.send("+");
    this.#owed = undefined;
    this.socket.resume();
  }

  #take(packet) {
    const [type, number] = [packet[2] >> 4, packet.readUInt16BE(2) & 0xfff];
    if (this.#last !== undefined && number !== ((this.#last + 1) & 0xfff)) {
      this.resumptions.push({ [REPAIR]: "repair", [KEY]: "key" }[type] ?? "inter");
    }
    this.#last = number;
    this.packets++;
    if (this.#owed === undefined) this.socket.send("+");
    else this.#owed++;
  }
}
