// Row arithmetic in GF(2^16) or GF(2^64), a cache line at a time. The operations mean the same as Field's.
#pragma once
#include <memory>

#include "algebra/field.hpp"

// Eight elements of 64 bits. Or the low bytes of 32 elements of 16 bits, and then their high bytes.
struct alignas(64) Line {
    u8 bytes[64];
};

inline size_t lines_for(size_t bytes) { return (bytes + sizeof(Line) - 1) / sizeof(Line); }

class LineArithmetic {
public:
    using Element = Line;

    explicit LineArithmetic(const Field& field) : field(field) {}
    virtual ~LineArithmetic() = default;

    virtual void add(Line* out, const Line* row, size_t count) const = 0;
    virtual void add_scaled(Line* out, const Line* row, u64 factor, size_t count) const = 0;
    virtual void butterfly(Line* low, Line* high, u64 factor, size_t count) const = 0;
    virtual void inverse_butterfly(Line* low, Line* high, u64 factor, size_t count) const = 0;
    // These keep both layers in registers.
    virtual void two_layers(Line* quarters, Twiddles twiddles, size_t count) const = 0;
    virtual void inverse_two_layers(Line* quarters, Twiddles twiddles, size_t count) const = 0;

    // From and to little-endian words. The last line may be partly filled.
    void pack(const u8* words, size_t bytes, Line* out) const;
    void unpack(const Line* in, size_t bytes, u8* words) const;

protected:
    const Field field;
};

// The fastest that the instructions allow. It may be shared among threads.
std::unique_ptr<const LineArithmetic> line_arithmetic(Instructions instructions, const Field& field);
