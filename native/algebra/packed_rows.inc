// Included once for each vector width. The includer defines TARGET.

// `first` and `second` are the tables of the factor's two bytes. A table of 16 bytes fits one shuffle, which looks up
// a whole vector of nibbles at once.
template <PackedRows::Step STEP>
TARGET static void step(Element* low, Element* high, const Table& first, const Table& second, size_t count) {
    Vector tables[2][4];
    for (int half = 0; half < 2; ++half)
        for (int place = 0; place < 4; ++place)
            tables[half][place] =
                add(each_table(first.products[half][place]), each_table(second.products[half][place]));
    const Vector nibble = each_byte(15);
    for (size_t i = 0; i < count; ++i)
        for (size_t at = 0; at < 32; at += sizeof(Vector)) {
            u8* low_at = low[i].bytes + at;
            u8* high_at = high[i].bytes + at;
            // Half 0 holds the elements' low bytes, and half 1 their high bytes.
            Vector sum[2] = {load(low_at), load(low_at + 32)};
            Vector source[2] = {load(high_at), load(high_at + 32)};
            if (STEP == PackedRows::inverse) {
                source[0] = add(source[0], sum[0]);
                source[1] = add(source[1], sum[1]);
                store(high_at, source[0]);
                store(high_at + 32, source[1]);
            }
            const Vector nibbles[4] = {masked(source[0], nibble), high_nibbles(source[0]), masked(source[1], nibble),
                                       high_nibbles(source[1])};
            for (int half = 0; half < 2; ++half) {
                for (int place = 0; place < 4; ++place)
                    sum[half] = add(sum[half], look_up(tables[half][place], nibbles[place]));
                store(low_at + 32 * half, sum[half]);
                if (STEP == PackedRows::forward) store(high_at + 32 * half, add(source[half], sum[half]));
            }
        }
}

#undef TARGET
