// Pictures that tell which frame they are, and recordings of them.

export const [WIDTH, HEIGHT] = [203, 131];

/** RGBA. The first byte is the number, and only the corner and a moving bar change. */
export function picture(number) {
  const pixels = Buffer.alloc(4 * WIDTH * HEIGHT, 255);
  for (let index = 0; index < WIDTH * HEIGHT; index++) {
    const [x, y] = [index % WIDTH, Math.floor(index / WIDTH)];
    const isBar = y >= 70 && y < 90 && Math.abs(x - ((3 * number) % WIDTH)) < 5;
    const ground = (x * 7 + y * 13) % 29 < 4 ? [20, 30, 40] : [250, 245, 230];
    pixels.set(x < 8 && y < 8 ? [number, 90, 0] : isBar ? [200, 0, 60] : ground, 4 * index);
  }
  return pixels;
}

/** Writes these pictures without loss, ten a second, with a key frame in each second. */
export function record(desk, name, numbers, properties = "key-int-max=10") {
  desk.write("raw", Buffer.concat(numbers.map(picture)));
  desk.run(`gst-launch-1.0 filesrc location=raw \
    ! rawvideoparse format=rgbx width=${WIDTH} height=${HEIGHT} framerate=10/1 \
    ! tesseraenc lossless=true ${properties} ! filesink location=${name}`);
}

/** Adds a tone to a recording. `muxer` is a GStreamer element. */
export function addSound(desk, from, muxer, to, seconds) {
  desk.run(`gst-launch-1.0 ${muxer} name=mux ! filesink location=${to} \
    filesrc location=${from} ! tesseraparse ! queue ! mux. \
    audiotestsrc samplesperbuffer=4800 num-buffers=${10 * seconds} ! audio/x-raw,rate=48000 \
    ! opusenc ! queue ! mux.`);
}

export function upTo(count) {
  return [...Array(count).keys()];
}
