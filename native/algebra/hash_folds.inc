// Included once for each vector width. The includer defines TARGET.
// 16 bytes, reversed, are a polynomial high * x^64 + low. Moving it on by n bits multiplies it by x^n, which is the
// same, up to a multiple of the modulus, as high * (x^(n+64) mod it) + low * (x^n mod it). That fits 16 bytes again.

// Makes a string of SUMS vectors with the same remainder as `data`, which is a whole number of such strings.
// `powers` are those for moving on by one of them, repeated to fill a vector.
template <size_t SUMS>
TARGET static void fold(std::span<const u8> data, const u64* powers, u8* out) {
    const Vector reversal = each_table(REVERSAL), factors = load(powers);
    Vector sums[SUMS];
    for (size_t i = 0; i < SUMS; ++i) sums[i] = look_up(load(&data[i * sizeof(Vector)]), reversal);
    for (size_t at = sizeof sums; at < data.size(); at += sizeof sums)
        for (size_t i = 0; i < SUMS; ++i) {
            const Vector next = look_up(load(&data[at + i * sizeof(Vector)]), reversal);
            sums[i] = add(add(next, low_times_low(sums[i], factors)), high_times_high(sums[i], factors));
        }
    for (size_t i = 0; i < SUMS; ++i) store(out + i * sizeof(Vector), look_up(sums[i], reversal));
}

#undef TARGET
