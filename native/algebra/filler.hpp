// fill_words for rows that are too many to hold: they pass by once, in order, and only their syndromes are kept.
//
// Rows are gathered in one of two buffers. When it is full, other threads add its share to the syndromes, while the
// caller goes on to read rows for the other. So the memory is a row for each missing one, and the two buffers.
#pragma once
#include <optional>

#include "algebra/erasure.hpp"
#include "algebra/tiles.hpp"
#include "support/large_array.hpp"
#include "support/workers.hpp"

class Filler {
public:
    // The stripe is `bytes` of each row. A buffer holds `buffer_rows`, a power of two. `threads` counts the caller.
    Filler(Instructions instructions, const Field& field, size_t total, std::vector<size_t> missing, size_t bytes,
           size_t buffer_rows, size_t threads);
    Filler(const Filler&) = delete;

    // The next rows, whose stripes begin at `start`. What a missing row holds is ignored. They are not used later.
    void take(std::span<const u8> rows, size_t stride, size_t start);
    // Writes the stripe of each missing row into the next row of `out`. Rows that were not taken count as zeros.
    void finish(std::span<u8> out, size_t stride, size_t start);

private:
    size_t count_rows(size_t size, size_t stride, size_t start) const;
    Line* buffered(size_t tile, size_t row);
    Line* syndromes_of(size_t tile);
    void gather(const u8* words, size_t stride, size_t count);
    void start_absorbing(size_t first);

    const std::unique_ptr<const LineArithmetic> arithmetic;
    const Erasures erasures;
    const Tiles tiles;
    const size_t buffer_rows, threads;
    LargeArray<Line> syndromes, buffers;  // a tile's rows lie together
    size_t taken = 0;
    bool is_open = true;               // false once finished, or after a call that failed half way
    std::optional<Workers> absorbing;  // last, so that it stops before its memory goes
};
