// Row arithmetic by Barrett reduction, included once for each vector width.
// The includer defines TARGET, and the routines for the row's end.
// A product takes one word from each pair, so even and odd elements are multiplied apart and then interleaved.

constexpr size_t LANES = sizeof(Vector) / sizeof(u64);

TARGET static void multiply(const Field& field, u64* out, const u64* a, const u64* b, size_t count) {
    const Vector reciprocal = each_word(field.reciprocal);
    const Vector modulus = each_word(field.modulus);
    const Vector mask = each_word(field.mask);
    const int shift = 64 - field.bits;
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        // With b shifted to the top, the high half of a product is what overflows the field.
        const Vector left = load(a + i);
        const Vector right = shift_up(load(b + i), shift);
        const Vector even = low_times_low(left, right);
        const Vector odd = high_times_high(left, right);
        // The quotient is the high half of overflow * (x^64 + reciprocal).
        const Vector even_quotient = add(even, high_times_high(even, reciprocal));
        const Vector odd_quotient = add(odd, high_times_high(odd, reciprocal));
        const Vector even_multiple = high_times_high(even_quotient, modulus);
        const Vector odd_multiple = high_times_high(odd_quotient, modulus);
        const Vector low = shift_down(low_words(even, odd), shift);
        store(out + i, masked(add(low, low_words(even_multiple, odd_multiple)), mask));
    }
    if (i < count) multiply_rest(field, out + i, a + i, b + i, count - i);
}

// The factor is fixed, so its ratio to the modulus is found once for the row.
TARGET static void add_scaled(const Field& field, u64* out, const u64* row, u64 factor, size_t count) {
    const Vector scale = each_word(factor);
    const Vector modulus = each_word(field.modulus);
    const Vector ratio = each_word(over_modulus(field, factor));
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        const Vector values = load(row + i);
        const Vector even_quotient = low_times_low(values, ratio);
        const Vector even = add(low_times_low(values, scale), high_times_high(even_quotient, modulus));
        const Vector odd_quotient = high_times_high(values, ratio);
        const Vector odd = add(high_times_high(values, scale), high_times_high(odd_quotient, modulus));
        store(out + i, add(load(out + i), low_words(even, odd)));
    }
    if (i < count) add_scaled_rest(field, out + i, row + i, factor, count - i);
}

#undef TARGET
