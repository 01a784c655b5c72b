/* Decodes the frames on standard input with the generated settings. For each it writes its status and its count, and
 * then its samples, all as 32-bit words. Every buffer is just as large as it must be, for the sanitizers to guard. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ecgz_decoder.h"

int main(void) {
    static const ecgz_settings settings = ECGZ_SETTINGS;
    static uint8_t held[1 << 20];
    size_t words = ecgz_workspace_words(&settings), capacity = (size_t)(settings.frame_length * settings.leads);
    size_t size = 0;
    int64_t *workspace = malloc(words * sizeof *workspace);
    int32_t *samples = malloc(capacity * sizeof *samples);
    ecgz_decoder decoder;
    int byte;
    if (ecgz_init(&decoder, &settings, workspace, words - 1) != ECGZ_NO_ROOM) return 1;
    if (ecgz_init(&decoder, &settings, workspace, words) != ECGZ_OK) return 1;
    while ((byte = getchar()) != EOF) {
        if (byte != ECGZ_FLAG) {
            held[size++] = (uint8_t)byte;
        } else if (size) {
            uint8_t *bytes = memcpy(malloc(size), held, size);
            ecgz_frame frame;
            int32_t head[2];
            head[0] = (int32_t)ecgz_decode(&decoder, bytes, size, samples, capacity, &frame);
            head[1] = head[0] == ECGZ_OK ? (int32_t)(frame.count * settings.leads) : 0;
            fwrite(head, sizeof *head, 2, stdout);
            fwrite(samples, sizeof *samples, (size_t)head[1], stdout);
            free(bytes);
            size = 0;
        }
    }
    free(samples);
    free(workspace);
    return 0;
}
