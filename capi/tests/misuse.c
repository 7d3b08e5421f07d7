/* What a caller can get wrong gives a code and a cause, and spoils nothing. */
#include <assert.h>
#include <string.h>
#include <tessera.h>

#define FAILS(call, code, words) assert((call) == (code) && strstr(tessera_last_error(), (words)))

static uint8_t samples[3][64 * 64], stream[1 << 14];

int main(void) {
    TesseraEncoderSettings settings;
    TesseraEncoder *encoder;
    tessera_encoder_default_settings(&settings);
    FAILS(tessera_encoder_open(&encoder, &settings), TESSERA_ERROR_ARGUMENT, "0x0");
    assert(!encoder);
    FAILS(tessera_encoder_open(NULL, &settings), TESSERA_ERROR_ARGUMENT, "null");
    settings.format.width = settings.format.height = 33;
    settings.qp = 64;
    FAILS(tessera_encoder_open(&encoder, &settings), TESSERA_ERROR_ARGUMENT, "qp");
    settings.qp = 30;
    settings.lookahead = 4;
    assert(tessera_encoder_open(&encoder, &settings) == TESSERA_OK);

    TesseraFrame frame = {TESSERA_I420, 33, 33, {samples[0], samples[1], samples[2]}, {64, 64, 16}};
    FAILS(tessera_encoder_send_frame(encoder, &frame, 0, 0, NULL, 0), TESSERA_ERROR_ARGUMENT, "plane 2");
    frame.strides[2] = 17;
    assert(tessera_encoder_send_frame(encoder, &frame, 7, 0, NULL, 0) == TESSERA_OK);
    TesseraPacket packet;
    assert(tessera_encoder_receive_packet(encoder, &packet) == TESSERA_AGAIN);
    settings.format.width = 32;
    assert(tessera_encoder_configure(encoder, &settings) == TESSERA_OK);
    FAILS(tessera_encoder_send_frame(encoder, &frame, 9, 0, NULL, 0), TESSERA_ERROR_ARGUMENT, "size");
    assert(tessera_encoder_flush(encoder) == TESSERA_OK);
    assert(tessera_encoder_receive_packet(encoder, &packet) == TESSERA_OK && packet.is_key);
    memcpy(stream, packet.data, packet.size);

    size_t size;
    assert(tessera_packet_size(stream, packet.size - 1, &size) == TESSERA_AGAIN);
    assert(tessera_packet_size(stream, sizeof stream, &size) == TESSERA_OK && size == packet.size);

    TesseraDecoderSettings limits;
    TesseraDecoder *decoder;
    TesseraPicture picture;
    tessera_decoder_default_settings(&limits);
    limits.max_pixels = 1000;
    assert(tessera_decoder_open(&decoder, &limits) == TESSERA_OK);
    FAILS(tessera_decoder_decode(decoder, stream, size, &picture), TESSERA_ERROR_UNSUPPORTED, "1000");
    tessera_decoder_close(&decoder);
    limits.max_pixels = 2000;
    assert(tessera_decoder_open(&decoder, &limits) == TESSERA_OK);
    assert(tessera_decoder_write_picture(decoder, &frame) == TESSERA_AGAIN);
    assert(tessera_decoder_decode(decoder, stream, size, &picture) == TESSERA_OK);
    assert(picture.format.width == 33 && picture.timestamp == 7);
    stream[size - 1] ^= 1;
    FAILS(tessera_decoder_decode(decoder, stream, size, &picture), TESSERA_ERROR_DAMAGED, "checksum");
    frame.pixel_format = TESSERA_NV12;
    assert(tessera_decoder_write_picture(decoder, &frame) == TESSERA_OK);
    assert(tessera_decoder_reset(decoder) == TESSERA_OK);
    assert(tessera_decoder_write_picture(decoder, &frame) == TESSERA_AGAIN);

    tessera_decoder_close(&decoder);
    tessera_decoder_close(&decoder);
    tessera_encoder_close(&encoder);
    tessera_encoder_close(NULL);
    return encoder || decoder;
}
