#include "algebra/filler.hpp"

static Erasures checked_erasures(const Field& field, size_t total, std::vector<size_t> missing) {
    require(!missing.empty() && missing.size() - 1 <= field.mask / 2, "too few or too many rows are missing");
    return Erasures(field, total, std::move(missing));
}

static size_t checked_stripe(size_t bytes) {
    require(bytes > 0 && bytes % 8 == 0 && bytes <= size_t{1} << 32, "a stripe is a multiple of 8 bytes, up to 4 GB");
    return bytes;
}

static size_t checked_buffer(size_t rows, const Erasures& erasures) {
    require(std::has_single_bit(rows), "a buffer's rows are a power of two");
    return std::min(rows, std::bit_ceil(erasures.total));
}

Filler::Filler(Instructions instructions, const Field& field, size_t total, std::vector<size_t> missing, size_t bytes,
               size_t rows, size_t threads)
    : arithmetic(line_arithmetic(instructions, field)),
      erasures(checked_erasures(field, total, std::move(missing))),
      tiles(checked_stripe(bytes), erasures.chunk, threads),
      buffer_rows(checked_buffer(rows, erasures)),
      threads(threads),
      syndromes(erasures.missing.size() * lines_for(bytes)),
      buffers(2 * buffer_rows * lines_for(bytes)) {}

size_t Filler::count_rows(size_t size, size_t stride, size_t start) const {
    require(start <= stride && tiles.row_bytes <= stride - start && size % stride == 0, "the rows are not whole");
    return size / stride;
}

Line* Filler::buffered(size_t tile, size_t row) {
    return &buffers[2 * buffer_rows * tiles.first_line(tile) + row % (2 * buffer_rows) * tiles.lines(tile)];
}

Line* Filler::syndromes_of(size_t tile) { return &syndromes[erasures.missing.size() * tiles.first_line(tile)]; }

void Filler::take(std::span<const u8> rows, size_t stride, size_t start) {
    const size_t count = count_rows(rows.size(), stride, start);
    require(is_open && taken + count <= erasures.total, "there are more rows than the code has");
    is_open = false;
    for (size_t row = 0; row < count;) {
        constexpr size_t at_once = 16;  // so that both the reading and the writing run on for a while
        const size_t next = std::min({at_once, count - row, buffer_rows - taken % buffer_rows});
        gather(&rows[row * stride + start], stride, next);
        row += next;
    }
    is_open = true;
}

// The rows fit in the present buffer. Without `words` they are zeros.
void Filler::gather(const u8* words, size_t stride, size_t count) {
    for (size_t tile = 0; tile < tiles.count; ++tile) {
        const size_t width = tiles.lines(tile);
        Line* out = buffered(tile, taken);
        for (size_t row = 0; row < count; ++row, out += width) {
            if (words && !erasures.is_missing(taken + row))
                arithmetic->pack(words + row * stride + tiles.first_byte(tile), tiles.bytes(tile), out);
            else
                std::fill_n(out, width, Line{});
        }
    }
    taken += count;
    if (taken % buffer_rows == 0) start_absorbing(taken - buffer_rows);
}

// Ending the last buffer's work first frees it for the next rows, and leaves each tile's syndromes to one thread.
void Filler::start_absorbing(size_t first) {
    if (absorbing) absorbing->finish();
    absorbing.emplace(threads, tiles.count, [this, first](size_t tile, size_t) {
        erasures.absorb(*arithmetic, syndromes_of(tile), buffered(tile, first), buffer_rows, tiles.lines(tile), first);
    });
}

void Filler::finish(std::span<u8> out, size_t stride, size_t start) {
    const size_t lost = erasures.missing.size(), chunk = erasures.chunk;
    require(is_open && count_rows(out.size(), stride, start) == lost, "wrong rows to fill");
    is_open = false;
    if (taken % buffer_rows) gather(nullptr, 0, buffer_rows - taken % buffer_rows);
    if (absorbing) absorbing->finish();
    buffers = LargeArray<Line>(1);

    // Each thread needs two whole chunks of a tile. With few tiles, that would be more than the syndromes take.
    const size_t workers = std::min(threads, std::max<size_t>(2, tiles.count / 8));
    const size_t room = 2 * chunk * tiles.most_lines;
    LargeArray<Line> scratch(workers * room);
    Workers(workers, tiles.count, [&](size_t tile, size_t worker) {
        const size_t width = tiles.lines(tile);
        Line* sum = &scratch[worker * room];
        std::copy_n(syndromes_of(tile), lost * width, std::fill_n(sum, (chunk - lost) * width, Line{}));
        give_back_pages(syndromes_of(tile), lost * width * sizeof(Line));  // as `out` takes its own
        size_t row = 0;
        erasures.from_syndromes(*arithmetic, sum, sum + chunk * width, width, [&](size_t, const Line* in) {
            arithmetic->unpack(in, tiles.bytes(tile), &out[row++ * stride + start + tiles.first_byte(tile)]);
        });
    }).finish();
}
