// fill_words for rows that are too many to hold: they pass by once, in order, and only their syndromes are kept.
#pragma once
#include <memory>

#include "algebra/field.hpp"

class Filler {
public:
    virtual ~Filler() = default;
    // The next rows. The stripe is `bytes` of each from `start`. What a missing row holds is ignored.
    virtual void take(std::span<const u8> rows, size_t stride, size_t start) = 0;
    // Writes the stripe of each missing row into the next row of `out`. Rows that were not taken count as zeros.
    virtual void finish(std::span<u8> out, size_t stride, size_t start) = 0;
};

// It takes memory for two stripes of each missing row, with their count rounded up to a power of two.
std::unique_ptr<Filler> start_filling(Instructions instructions, const Field& field, size_t total,
                                      std::vector<size_t> missing, size_t bytes);
