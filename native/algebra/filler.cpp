#include "algebra/filler.hpp"

#include <cstring>

#include "algebra/erasure.hpp"
#include "algebra/packed.hpp"

namespace {

void pack(const Field&, const u8* words, size_t bytes, u64* out) { std::memcpy(out, words, bytes); }
void unpack(const Field&, const u64* in, size_t bytes, u8* words) { std::memcpy(words, in, bytes); }
void pack(const PackedRows& rows, const u8* words, size_t bytes, PackedRows::Element* out) {
    rows.pack(words, bytes, out);
}
void unpack(const PackedRows&, const PackedRows::Element* in, size_t bytes, u8* words) {
    PackedRows::unpack(in, bytes, words);
}

template <class Rows>
class FillerOf final : public Filler {
    using Element = typename Rows::Element;

public:
    FillerOf(Rows arithmetic, const Field& field, size_t total, std::vector<size_t> missing, size_t bytes)
        : arithmetic(std::move(arithmetic)),
          erasures(field, total, std::move(missing)),
          bytes(bytes),
          width((bytes + sizeof(Element) - 1) / sizeof(Element)),
          sum(erasures.chunk * width),
          work(sum.size()) {}

    void take(std::span<const u8> rows, size_t stride, size_t start) override {
        const size_t count = count_rows(rows.size(), stride, start);
        require(taken + count <= erasures.total, "there are more rows than the code has");
        for (size_t row = 0; row < count; ++row) advance(&rows[row * stride + start]);
    }

    void finish(std::span<u8> out, size_t stride, size_t start) override {
        require(!is_finished && count_rows(out.size(), stride, start) == erasures.missing.size(), "wrong rows to fill");
        is_finished = true;
        while (taken % erasures.chunk) advance(nullptr);
        taken = erasures.total;
        size_t row = 0;
        auto store = [&](size_t, const Element* in) { unpack(arithmetic, in, bytes, &out[row++ * stride + start]); };
        erasures.from_syndromes(arithmetic, sum.data(), work.data(), width, store);
    }

private:
    size_t count_rows(size_t size, size_t stride, size_t start) const {
        require(start <= stride && bytes <= stride - start && size % stride == 0, "the rows are not whole");
        return size / stride;
    }

    void advance(const u8* words) {
        Element* row = &work[taken % erasures.chunk * width];
        if (words && !erasures.is_missing(taken))
            pack(arithmetic, words, bytes, row);
        else
            std::fill_n(row, width, Element{});
        erasures.absorb(arithmetic, sum.data(), work.data(), width, taken++);
    }

    const Rows arithmetic;
    const Erasures erasures;
    const size_t bytes, width;
    std::vector<Element> sum, work;
    size_t taken = 0;
    bool is_finished = false;
};

}  // namespace

std::unique_ptr<Filler> start_filling(Instructions instructions, const Field& field, size_t total,
                                      std::vector<size_t> missing, size_t bytes) {
    require(field.bits == 16 || field.bits == 64, "words have 16 or 64 bits");
    require(bytes > 0 && bytes % 8 == 0, "a stripe is a multiple of 8 bytes");
    require(!missing.empty() && missing.size() - 1 <= field.mask / 2, "too few or too many rows are missing");
    if (field.bits == 64) return std::make_unique<FillerOf<Field>>(field, field, total, std::move(missing), bytes);
    return std::make_unique<FillerOf<PackedRows>>(PackedRows(instructions, field), field, total, std::move(missing),
                                                  bytes);
}
