/* Sends a small screen through an encoder and a decoder, loses a packet on the way, and has the
 * loss repaired.
 *
 *     cc roundtrip.c $(pkg-config --cflags --libs tessera) -o roundtrip
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tessera.h>

enum { WIDTH = 200, HEIGHT = 120, STRIDE = 4 * WIDTH + 32, FRAMES = 20, LOST = 8 };

static uint8_t screen[HEIGHT][STRIDE], shown[HEIGHT][4 * WIDTH];

static int check(int code) {
    if (code < 0) {
        fprintf(stderr, "%s: %s\n", tessera_error_string(code), tessera_last_error());
        exit(1);
    }
    return code;
}

/* Draws one more bar of a chart, and returns where. */
static TesseraRectangle draw(uint32_t number) {
    TesseraRectangle bar = {10 * number, 5 * number, 8, HEIGHT - 5 * number};
    for (uint32_t y = bar.y; y < HEIGHT; y++)
        for (uint32_t x = bar.x; x < bar.x + bar.width; x++)
            screen[y][4 * x + number % 3] = 40;
    return bar;
}

int main(void) {
    TesseraEncoderSettings settings;
    tessera_encoder_default_settings(&settings);
    settings.format.pixel_format = TESSERA_BGRX;
    settings.format.width = WIDTH;
    settings.format.height = HEIGHT;
    settings.lossless = true;
    TesseraEncoder *encoder;
    check(tessera_encoder_open(&encoder, &settings));

    TesseraDecoderSettings limits;
    tessera_decoder_default_settings(&limits);
    TesseraDecoder *decoder;
    check(tessera_decoder_open(&decoder, &limits));

    const TesseraFrame input = {TESSERA_BGRX, WIDTH, HEIGHT, {screen[0]}, {STRIDE}};
    const TesseraFrame output = {TESSERA_BGRX, WIDTH, HEIGHT, {shown[0]}, {4 * WIDTH}};
    const uint64_t duration = 40000000;
    int exact = 0, keys = 0;
    memset(screen, 255, sizeof screen);
    for (uint32_t number = 0; number < FRAMES; number++) {
        TesseraRectangle bar = draw(number);
        check(tessera_encoder_send_frame(encoder, &input, number * duration, duration, &bar, 1));
        TesseraPacket packet;
        check(tessera_encoder_receive_packet(encoder, &packet));
        keys += packet.is_key;
        if (number == LOST)
            continue;

        TesseraPicture picture;
        TesseraRequest request;
        if (tessera_decoder_decode(decoder, packet.data, packet.size, &picture) == TESSERA_OK) {
            check(tessera_decoder_write_picture(decoder, &output));
            int y = 0;
            while (y < HEIGHT && !memcmp(screen[y], shown[y], sizeof shown[y]))
                y++;
            exact += y == HEIGHT;
        } else if (check(tessera_decoder_take_request(decoder, &request)) == TESSERA_OK) {
            printf("frame %u: %s\n", number, tessera_last_error());
            check(tessera_encoder_request(encoder, &request));
        }
    }
    printf("Tessera %s: %d of %d frames exact, %d key frame\n", tessera_version(), exact, FRAMES, keys);
    tessera_encoder_close(&encoder);
    tessera_decoder_close(&decoder);
    return 0;
}
