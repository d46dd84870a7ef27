// Holds the gfni engine to the portable one's bytes on any x86-64, with SIMDe in place of its instructions.
// .ci/compilers builds and runs it.
#include <cstdio>
#include <random>

#include "algebra/fill.hpp"

void check_interrupt() {}

static bool engines_agree(const Field& field, size_t total, size_t lost) {
    constexpr size_t stride = 200;
    std::mt19937 random(total + lost);
    std::vector<size_t> missing;
    std::vector<u8> rows(total * stride);
    for (size_t row = 0; row < total; ++row) {
        if (random() % (total - row) < lost - missing.size())
            missing.push_back(row);
        else
            for (size_t at = 0; at < stride; ++at) rows[row * stride + at] = u8(random());
    }
    auto filled = [&](Instructions instructions) {
        std::vector<u8> copy = rows;
        fill_words(instructions, field, copy, stride, 0, stride, missing, 1);
        return copy;
    };
    const std::vector<u8> expected = filled(Instructions::portable);
    return expected != rows && filled(Instructions::gfni) == expected;
}

int main() {
    int failures = 0;
    for (const Field& field : {Field(Instructions::portable, 16, 0x2B), Field(Instructions::portable, 64, 0x1B)})
        for (size_t lost : {1, 2, 7, 37, 128, 290})
            if (!engines_agree(field, 300, lost)) {
                std::printf("gfni differs in GF(2^%d), with %zu rows lost\n", field.bits, lost);
                ++failures;
            }
    return failures;
}
