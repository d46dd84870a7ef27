// Columns are independent, so rows are cut into tiles: runs of columns, each narrow enough that a transform of it
// mostly stays in the cache. A tile is also one thread's job.
#pragma once
#include <algorithm>

#include "algebra/lines.hpp"

struct Tiles {
    // For rows of `row_bytes`, and transforms of `chunk` rows.
    Tiles(size_t row_bytes, size_t chunk, size_t threads) : row_bytes(row_bytes) {
        require(threads > 0, "work needs a thread");
        // A narrow tile spends its time on setting up factors, so it outgrows the cache before it is under 8 lines.
        const size_t for_cache = std::clamp<size_t>((size_t{1} << 16) / chunk, 8, 64);
        const size_t for_memory = (size_t{1} << 18) / chunk;
        const size_t for_threads = (lines_for(row_bytes) + threads - 1) / threads;
        most_lines = std::max<size_t>(1, std::min({for_cache, for_memory, for_threads}));
        count = (lines_for(row_bytes) + most_lines - 1) / most_lines;
    }

    size_t first_line(size_t tile) const { return tile * most_lines; }
    size_t first_byte(size_t tile) const { return first_line(tile) * sizeof(Line); }
    size_t bytes(size_t tile) const { return std::min(most_lines * sizeof(Line), row_bytes - first_byte(tile)); }
    size_t lines(size_t tile) const { return lines_for(bytes(tile)); }

    size_t row_bytes, most_lines, count;
};
