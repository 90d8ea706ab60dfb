/* CRC-32 as in zlib, eight bytes at a time. */
#include "container.h"

#define POLYNOMIAL 0xEDB88320u

uint32_t fic_checksum(const uint8_t *data, size_t size) {
    uint32_t table[8][256]; /* [n]: the remainder of a byte with n zero bytes after it */
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int bit = 0; bit < 8; bit++)
            remainder = remainder >> 1 ^ (remainder & 1) * POLYNOMIAL;
        table[0][byte] = remainder;
    }
    for (int zeros = 1; zeros < 8; zeros++)
        for (int byte = 0; byte < 256; byte++)
            table[zeros][byte] =
                table[zeros - 1][byte] >> 8 ^ table[0][table[zeros - 1][byte] & 255];

    uint32_t sum = UINT32_MAX;
    for (; size >= 8; data += 8, size -= 8) {
        uint64_t bytes = (little_endian_32(data) ^ sum) | (uint64_t)little_endian_32(data + 4)
                                                              << 32;
        sum = 0;
        UNROLLED
        for (int place = 0; place < 8; place++)
            sum ^= table[7 - place][bytes >> 8 * place & 255];
    }
    for (; size; data++, size--)
        sum = sum >> 8 ^ table[0][(sum ^ *data) & 255];
    return ~sum;
}
