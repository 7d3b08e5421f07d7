// The worker: one for each source. Its first message is the packed module, and the rest are requests.

import { causeOf, isLive, type Message, type Opened, type Request, type Update } from "../protocol";
import { Live } from "./live";
import { Module } from "./module";
import { Recording } from "./recording";

/** The timeline is sent at most this often, in milliseconds. */
const ACTIVITY_TIME = 500;

let stream: Recording | Live;
let activitySent = 0;
let surveys = Promise.resolve();
let hasPlayed = false;

function send(message: Message, transfer: ArrayBuffer[] = []): void {
  postMessage(message, { transfer });
}

function sendActivity(recording: Recording): void {
  activitySent = performance.now();
  send({ kind: "activity", levels: recording.activity.levels() });
}

/** The timeline is no reason to wait or to fail. */
function survey(recording: Recording, isThorough: boolean): void {
  const report = sendActivity.bind(null, recording);
  surveys = surveys.then(() => recording.survey(isThorough)).then(report, report);
}

async function open(packed: string, source: string | Blob, maxPixels: number): Promise<Opened> {
  const module = await Module.create(packed, maxPixels);
  if (isLive(source)) {
    stream = new Live(module, source, (isUp) => {
      send({ kind: "connection", isUp });
    });
    return { duration: Infinity };
  }
  stream = await Recording.open(module, source);
  const { duration, sound, container } = stream.track;
  return { duration, sound, remark: container?.remark };
}

async function serve(packed: string, request: Request): Promise<Opened | Update> {
  if (request[0] === "open") return open(packed, request[1], request[2]);
  if (stream instanceof Live) return stream.next(request[0] === "seek");
  const recording = stream;
  const update = await (request[0] === "seek"
    ? recording.seek(request[1])
    : recording.next(request[1], request[2]));
  if (activitySent === 0) survey(recording, false);
  if (!hasPlayed && request[0] === "next" && request[1] >= 0) {
    hasPlayed = true;
    survey(recording, true);
  }
  if (activitySent === 0 || performance.now() - activitySent > ACTIVITY_TIME)
    sendActivity(recording);
  return update;
}

onmessage = ({ data: packed }: MessageEvent<string>) => {
  let turn = Promise.resolve();
  onmessage = ({ data: request }: MessageEvent<Request>) => {
    turn = turn.then(async () => {
      try {
        const value = await serve(packed, request);
        const patches = ("start" in value && value.painting?.patches) || [];
        const buffers = patches.map(({ pixels }) => pixels);
        send({ kind: "result", value }, buffers);
      } catch (error) {
        const hasTrapped = error instanceof WebAssembly.RuntimeError;
        const cause = hasTrapped ? "The decoder has run out of memory, or failed." : causeOf(error);
        send({ kind: "failure", cause });
      }
    });
  };
};
