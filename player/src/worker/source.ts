// The bytes of a file, which is at hand or on a server.

/** The first request asks for this much, and learns the length by the way. */
const FIRST_BYTES = 64 << 10;
/** A connection may drop while a long recording plays. */
const RETRY_DELAYS = [200, 1000, 3000];

export interface Source {
  readonly length: number;
  /** The file itself if it is at hand, and otherwise its address. */
  readonly origin: Blob | string;
  read(start: number, end: number): Promise<Uint8Array>;
}

export async function openSource(origin: Blob | string): Promise<Source> {
  if (origin instanceof Blob) return local(origin);
  const response = await request(origin, { headers: rangeOf(0, FIRST_BYTES) });
  // Only an empty file has no first byte.
  if (response.status === 416) return local(new Blob());
  check(response);
  // A server without ranges sends everything.
  if (response.status !== 206) return local(await response.blob());

  const first = new Uint8Array(await response.arrayBuffer());
  const length = await lengthOf(response, origin);
  const read = async (start: number, end: number): Promise<Uint8Array> => {
    if (end <= first.length) return first.subarray(start, end);
    const bytes = await persist(async () => {
      const part = check(await request(origin, { headers: rangeOf(start, end) }));
      if (part.status !== 206) await part.body?.cancel();
      return new Uint8Array(part.status === 206 ? await part.arrayBuffer() : []);
    });
    if (bytes.length !== end - start) throw new Error("The file has changed on the server.");
    return bytes;
  };
  return { length, origin, read };
}

function local(file: Blob): Source {
  const read = async (start: number, end: number): Promise<Uint8Array> =>
    new Uint8Array(await file.slice(start, end).arrayBuffer());
  return { length: file.size, origin: file, read };
}

function rangeOf(start: number, end: number): HeadersInit {
  return { Range: `bytes=${start}-${end - 1}` };
}

/** Another origin may hide `Content-Range`, but never `Content-Length`. */
async function lengthOf(response: Response, address: string): Promise<number> {
  const stated =
    /\/(\d+)$/.exec(response.headers.get("Content-Range") ?? "")?.[1] ??
    check(await request(address, { method: "HEAD" })).headers.get("Content-Length");
  if (stated === null) throw new Error("The server does not say how long the file is.");
  return Number(stated);
}

async function request(address: string, options: RequestInit): Promise<Response> {
  try {
    return await fetch(address, options);
  } catch {
    throw new Error("The file cannot be fetched: its server is away, or does not allow it.");
  }
}

function check(response: Response): Response {
  if (response.ok) return response;
  throw new Error(`The file cannot be fetched: the server answers ${response.status}.`);
}

async function persist<Result>(work: () => Promise<Result>): Promise<Result> {
  for (const delay of RETRY_DELAYS) {
    try {
      return await work();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, delay));
    }
  }
  return work();
}
