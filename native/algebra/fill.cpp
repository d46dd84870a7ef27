#include "algebra/fill.hpp"

#include "algebra/erasure.hpp"
#include "algebra/tiles.hpp"
#include "support/bits.hpp"
#include "support/large_array.hpp"
#include "support/workers.hpp"

static size_t count_rows(std::span<u8> rows, size_t stride) {
    require(stride && stride <= rows.size() && rows.size() % stride == 0, "the rows are not whole");
    return rows.size() / stride;
}

// Each column is a codeword of its own, so a stripe of them is unpacked and restored at a time.
void fill_columns(const Field& field, std::span<u8> rows, size_t stride, size_t first_bit, size_t columns,
                  std::vector<size_t> missing) {
    const Erasures erasures(field, count_rows(rows, stride), std::move(missing));
    require(first_bit <= 8 * stride && columns <= (8 * stride - first_bit) / field.bits, "the columns overrun the row");
    const Bits bits(rows, 8 * rows.size());
    constexpr size_t stripe = 64;
    Words scratch(2 * erasures.chunk * std::min(stripe, columns));
    for (size_t column = 0; column < columns; column += stripe) {
        if (column) check_interrupt();
        const size_t width = std::min(stripe, columns - column);
        auto start = [&](size_t row, size_t i) { return 8 * row * stride + first_bit + (column + i) * field.bits; };
        auto load = [&](size_t row, u64* out) {
            for (size_t i = 0; i < width; ++i) out[i] = bits.read(start(row, i), field.bits);
        };
        // Adding is writing, since the missing rows start as zeros. It leaves the neighbouring bits alone.
        auto store = [&](size_t row, const u64* in) {
            for (size_t i = 0; i < width; ++i) xor_bits(rows, start(row, i), in[i], field.bits);
        };
        erasures.restore(field, scratch.data(), width, load, store);
    }
}

void fill_words(Instructions instructions, const Field& field, std::span<u8> rows, size_t stride, size_t start,
                size_t stop, std::vector<size_t> missing, size_t threads) {
    const auto arithmetic = line_arithmetic(instructions, field);
    require(start <= stop && stop <= stride && (stop - start) % 8 == 0, "the words overrun the row");
    const Erasures erasures(field, count_rows(rows, stride), std::move(missing));
    const Tiles tiles(stop - start, erasures.chunk, threads);
    const size_t workers = std::min(threads, tiles.count), room = 2 * erasures.chunk * tiles.most_lines;
    LargeArray<Line> scratch(workers * room);
    Workers(workers, tiles.count, [&](size_t tile, size_t worker) {
        u8* const words = &rows[start + tiles.first_byte(tile)];
        const size_t bytes = tiles.bytes(tile);
        auto load = [&](size_t row, Line* out) {
            constexpr size_t ahead = 4;  // the processor does not foresee a jump to the next row
            if (row + ahead < erasures.total)
                for (size_t at = 0; at < bytes; at += sizeof(Line)) prefetch(words + (row + ahead) * stride + at);
            arithmetic->pack(words + row * stride, bytes, out);
        };
        auto store = [&](size_t row, const Line* in) { arithmetic->unpack(in, bytes, words + row * stride); };
        erasures.restore(*arithmetic, &scratch[worker * room], tiles.lines(tile), load, store);
    }).finish();
}
