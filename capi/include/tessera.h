/* libtessera: a video codec for screens. SPDX-License-Identifier: MPL-2.0
 *
 * cbindgen makes this file from capi/src.
 *
 * A function that returns int gives TESSERA_OK, TESSERA_AGAIN or a negative error. An encoder or a
 * decoder is for one thread at a time. Times are in nanoseconds.
 */

#ifndef TESSERA_H
#define TESSERA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TESSERA_PRESET_REALTIME 0

#define TESSERA_PRESET_BALANCED 1

#define TESSERA_PRESET_BEST 2

/**
 * Planes of Y, U and V, the last two at half the width and height.
 */
#define TESSERA_I420 0

/**
 * A plane of Y, and one of U and V in turn at half the width and height.
 */
#define TESSERA_NV12 1

/**
 * Planes of Y, U and V at full size.
 */
#define TESSERA_Y444 2

/**
 * Planes of green, blue and red.
 */
#define TESSERA_GBR 3

/**
 * This and the following have one plane, with a pixel's bytes in the order of the name. X and A
 * are not coded, and are decoded as 255.
 */
#define TESSERA_BGRX 4

#define TESSERA_RGBX 5

#define TESSERA_XRGB 6

#define TESSERA_XBGR 7

#define TESSERA_BGRA 8

#define TESSERA_RGBA 9

#define TESSERA_ARGB 10

#define TESSERA_ABGR 11

#define TESSERA_RGB 12

#define TESSERA_BGR 13

#define TESSERA_AYUV 14

#define TESSERA_OK 0

/**
 * There is nothing to give yet. It is not an error.
 */
#define TESSERA_AGAIN 1

/**
 * A null pointer, a value out of range, or a frame that does not fit.
 */
#define TESSERA_ERROR_ARGUMENT -1

/**
 * The stream needs a later version of the library, or wider limits.
 */
#define TESSERA_ERROR_UNSUPPORTED -2

/**
 * The bytes are damaged, or are not Tessera's.
 */
#define TESSERA_ERROR_DAMAGED -3

/**
 * The picture builds on one that the decoder lacks. Go on with the next packet.
 */
#define TESSERA_ERROR_MISSING_REFERENCE -4

#define TESSERA_ERROR_MEMORY -5

/**
 * A fault in the library, or an encoder out of memory. Close the encoder or the decoder.
 */
#define TESSERA_ERROR_INTERNAL -6

/**
 * Decodes one stream. A picture is either exactly what the encoder meant, or an error.
 */
typedef struct TesseraDecoder TesseraDecoder;

/**
 * Encodes one stream. Every frame gives one packet, at once unless there is a lookahead.
 */
typedef struct TesseraEncoder TesseraEncoder;

/**
 * Start from tessera_decoder_default_settings.
 */
typedef struct TesseraDecoderSettings {
  /**
   * 0 for one a core.
   */
  uint32_t threads;
  /**
   * Larger pictures are refused. A stranger's stream can take 50 bytes a pixel.
   */
  uint32_t max_pixels;
  uint8_t reserved[32];
} TesseraDecoderSettings;

/**
 * What a stream says about its pictures.
 */
typedef struct TesseraFormat {
  /**
   * Such as TESSERA_BGRX.
   */
  uint32_t pixel_format;
  /**
   * From 1 to 16384.
   */
  uint32_t width;
  uint32_t height;
  /**
   * Frames a second as a fraction, or 0 and 1 if the rate varies.
   */
  uint32_t frame_rate[2];
  /**
   * A pixel's width and height in proportion.
   */
  uint32_t pixel_aspect[2];
  /**
   * As in ITU-T H.273, where 2 means unspecified.
   */
  uint8_t primaries;
  uint8_t transfer;
  uint8_t matrix;
  /**
   * 1 if samples span 0 to 255, 0 if they span 16 to 235, and -1 if that is not known.
   */
  int8_t full_range;
  uint8_t reserved[16];
} TesseraFormat;

/**
 * What is known of a picture before its samples are asked for.
 */
typedef struct TesseraPicture {
  struct TesseraFormat format;
  uint64_t timestamp;
  uint64_t duration;
  /**
   * As the encoder counted it.
   */
  uint32_t number;
  uint8_t reserved[16];
} TesseraPicture;

/**
 * A frame in the caller's memory. The library keeps no pointer into it.
 */
typedef struct TesseraFrame {
  uint32_t pixel_format;
  uint32_t width;
  uint32_t height;
  /**
   * The top row of each plane that the format has. Planes must not overlap.
   */
  uint8_t *planes[3];
  /**
   * The bytes from one row to the next.
   */
  size_t strides[3];
} TesseraFrame;

/**
 * What a decoder asks of the encoder after a loss. All zeros ask for a key frame.
 */
typedef struct TesseraRequest {
  /**
   * Whether a repair frame will do, which needs only the picture `last_good`.
   */
  bool is_repair;
  /**
   * Whether `last_seen` is known. With it, a request whose answer is on its way is ignored.
   */
  bool has_last_seen;
  /**
   * The numbers of the last picture that was decoded, and of the newest packet that came.
   */
  uint32_t last_good;
  uint32_t last_seen;
} TesseraRequest;

/**
 * Start from tessera_encoder_default_settings, and set the format's size at least.
 */
typedef struct TesseraEncoderSettings {
  struct TesseraFormat format;
  /**
   * The quantiser, 0 to 63: lower is finer.
   */
  uint32_t qp;
  /**
   * The rate to stay within, in kbit/s, or 0 for a constant quantiser.
   */
  uint32_t bitrate;
  /**
   * How long a burst may take to drain at that rate.
   */
  uint32_t buffer_milliseconds;
  /**
   * Such as TESSERA_PRESET_REALTIME.
   */
  uint32_t preset;
  /**
   * The most frames from one key frame to the next, or 0 for no limit.
   */
  uint32_t key_interval;
  /**
   * How many frames may be held back in order to save bits, up to 64.
   */
  uint32_t lookahead;
  /**
   * 0 for one a core. The bytes do not depend on it.
   */
  uint32_t threads;
  /**
   * Every sample comes back exactly.
   */
  bool lossless;
  /**
   * Text and interface that are not animated come back exactly.
   */
  bool exact_text;
  /**
   * Spare bits make exact what stays still.
   */
  bool refine;
  /**
   * Key frames go where they pay. For recordings, with a key_interval of 0.
   */
  bool adaptive_keys;
  uint8_t reserved[64];
} TesseraEncoderSettings;

/**
 * A rectangle of pixels. It may reach past the frame.
 */
typedef struct TesseraRectangle {
  uint32_t x;
  uint32_t y;
  uint32_t width;
  uint32_t height;
} TesseraRectangle;

/**
 * One encoded frame. Written one after another, packets make a .tess file.
 */
typedef struct TesseraPacket {
  /**
   * It lasts until the encoder gives the next packet, or is closed.
   */
  const uint8_t *data;
  size_t size;
  uint64_t timestamp;
  uint64_t duration;
  /**
   * Counts pictures from 0.
   */
  uint32_t number;
  bool is_key;
  uint8_t reserved[16];
} TesseraPacket;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The library's version, such as "0.1.0".
 */
const char *tessera_version(void);

/**
 * Finds the size of the packet that `data` starts with, as in a .tess file. TESSERA_AGAIN says
 * that it is longer than `size`; `*packet_size` is then the least that is needed to tell more.
 *
 * # Safety
 * `data` must be readable for `size` bytes.
 */
int tessera_packet_size(const uint8_t *data, size_t size, size_t *packet_size);

/**
 * Fills in the defaults.
 */
void tessera_decoder_default_settings(struct TesseraDecoderSettings *settings);

/**
 * Makes a decoder. After an error, `*decoder` is null.
 */
int tessera_decoder_open(struct TesseraDecoder **decoder,
                         const struct TesseraDecoderSettings *settings);

/**
 * Decodes one packet, and describes its picture. TESSERA_AGAIN says that it holds none. After an
 * error, go on: decoding starts again at the first packet that can be trusted.
 *
 * # Safety
 * `data` must be readable for `size` bytes.
 */
int tessera_decoder_decode(struct TesseraDecoder *decoder,
                           const uint8_t *data,
                           size_t size,
                           struct TesseraPicture *picture);

/**
 * Writes the last picture to a frame of its size, or returns TESSERA_AGAIN if there is none. The
 * pixel format may be any with the same samples: any RGB for RGB, or NV12 for I420.
 *
 * # Safety
 * The frame's planes must be writable.
 */
int tessera_decoder_write_picture(const struct TesseraDecoder *decoder,
                                  const struct TesseraFrame *frame);

/**
 * Gives what to pass to tessera_encoder_request after a loss, or returns TESSERA_AGAIN.
 */
int tessera_decoder_take_request(struct TesseraDecoder *decoder, struct TesseraRequest *request);

/**
 * Forgets the stream so far, as after a seek.
 */
int tessera_decoder_reset(struct TesseraDecoder *decoder);

/**
 * Frees a decoder, and sets `*decoder` to null.
 *
 * # Safety
 * `*decoder` must be null, or come from tessera_decoder_open.
 */
void tessera_decoder_close(struct TesseraDecoder **decoder);

/**
 * Fills in the defaults, with the pixel format I420 and no size.
 */
void tessera_encoder_default_settings(struct TesseraEncoderSettings *settings);

/**
 * Makes an encoder. After an error, `*encoder` is null.
 */
int tessera_encoder_open(struct TesseraEncoder **encoder,
                         const struct TesseraEncoderSettings *settings);

/**
 * Changes the settings from the next frame on. Another format costs a key frame.
 */
int tessera_encoder_configure(struct TesseraEncoder *encoder,
                              const struct TesseraEncoderSettings *settings);

/**
 * Takes a frame of the settings' pixel format and size. A `duration` of 0 is unknown.
 *
 * Unless `damage` is null, nothing outside its `damage_count` rectangles has changed since the
 * last frame, and the time follows their area. A change that they miss shows within two seconds.
 *
 * # Safety
 * The frame's planes and the rectangles must be readable.
 */
int tessera_encoder_send_frame(struct TesseraEncoder *encoder,
                               const struct TesseraFrame *frame,
                               uint64_t timestamp,
                               uint64_t duration,
                               const struct TesseraRectangle *damage,
                               size_t damage_count);

/**
 * Gives the next packet, or returns TESSERA_AGAIN if none is ready.
 */
int tessera_encoder_receive_packet(struct TesseraEncoder *encoder, struct TesseraPacket *packet);

/**
 * Makes the packets of all frames so far ready. More frames may follow.
 */
int tessera_encoder_flush(struct TesseraEncoder *encoder);

/**
 * Makes the next frame a repair frame or a key frame.
 */
int tessera_encoder_request(struct TesseraEncoder *encoder, const struct TesseraRequest *request);

/**
 * Frees an encoder, and sets `*encoder` to null.
 *
 * # Safety
 * `*encoder` must be null, or come from tessera_encoder_open.
 */
void tessera_encoder_close(struct TesseraEncoder **encoder);

/**
 * A few words for a return code.
 */
const char *tessera_error_string(int code);

/**
 * The cause of this thread's last error. The text lasts until its next.
 */
const char *tessera_last_error(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TESSERA_H */
