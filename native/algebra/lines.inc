// LineArithmetic, included once for each way to multiply. The includer defines TARGET, Vector and these:
//
//   PARTS     how many vectors, half a line apart, hold whole elements between them
//   Tables    what is prepared once for a field
//   Factor    made from the tables and an element. add_product(sum, values) works on PARTS vectors

// Within the class, its own `add` hides that of vectors.
TARGET static inline Vector sum_of(Vector a, Vector b) { return add(a, b); }

class Arithmetic final : public LineArithmetic {
    struct Group {
        Vector parts[PARTS];
    };
    static constexpr size_t PART_BYTES = sizeof(Line) / PARTS;
    static constexpr size_t GROUPS_A_LINE = PART_BYTES / sizeof(Vector);

    static size_t offset_of(size_t group) {
        if (PARTS == 1) return group * sizeof(Vector);
        return group / GROUPS_A_LINE * sizeof(Line) + group % GROUPS_A_LINE * sizeof(Vector);
    }
    TARGET static void read(Group& group, const Line* row, size_t at) {
        const u8* from = reinterpret_cast<const u8*>(row) + offset_of(at);
        for (size_t part = 0; part < PARTS; ++part) group.parts[part] = load(from + part * PART_BYTES);
    }
    TARGET static void write(const Group& group, Line* row, size_t at) {
        u8* to = reinterpret_cast<u8*>(row) + offset_of(at);
        for (size_t part = 0; part < PARTS; ++part) store(to + part * PART_BYTES, group.parts[part]);
    }
    TARGET static void add_to(Group& sum, const Group& values) {
        for (size_t part = 0; part < PARTS; ++part) sum.parts[part] = sum_of(sum.parts[part], values.parts[part]);
    }

    template <bool IS_INVERSE>
    TARGET ALWAYS_INLINED static void step(Group& low, Group& high, const Factor& factor) {
        if (IS_INVERSE) add_to(high, low);
        factor.add_product(low.parts, high.parts);
        if (!IS_INVERSE) add_to(high, low);
    }

    template <bool IS_INVERSE>
    TARGET void run_one_layer(Line* low, Line* high, u64 twiddle, size_t count) const {
        const Factor factor(tables, twiddle);
        for (size_t at = 0; at < count * GROUPS_A_LINE; ++at) {
            Group a, b;
            read(a, low, at), read(b, high, at);
            step<IS_INVERSE>(a, b, factor);
            write(a, low, at), write(b, high, at);
        }
    }

    template <bool IS_INVERSE>
    TARGET void run_two_layers(Line* rows, const Twiddles& twiddles, size_t count) const {
        const Factor whole(tables, twiddles.whole), low(tables, twiddles.low), high(tables, twiddles.high);
        for (size_t at = 0; at < count * GROUPS_A_LINE; ++at) {
            // Short runs are an interpolation's first layers, which read rows from memory in bursts.
            if (IS_INVERSE && count <= 8 && at % GROUPS_A_LINE == 0)
                for (size_t i = 0; i < 4; ++i) prefetch_line(rows, 16 * count + 4 * (at / GROUPS_A_LINE) + i);
            Group a, b, c, d;
            read(a, rows, at), read(b, rows + count, at), read(c, rows + 2 * count, at), read(d, rows + 3 * count, at);
            if (IS_INVERSE) step<true>(a, b, low), step<true>(c, d, high);
            step<IS_INVERSE>(a, c, whole), step<IS_INVERSE>(b, d, whole);
            if (!IS_INVERSE) step<false>(a, b, low), step<false>(c, d, high);
            write(a, rows, at), write(b, rows + count, at);
            write(c, rows + 2 * count, at), write(d, rows + 3 * count, at);
        }
    }

    const Tables tables;

public:
    explicit Arithmetic(const Field& field) : LineArithmetic(field), tables(field) {}

    TARGET void add(Line* out, const Line* row, size_t count) const override {
        for (size_t at = 0; at < count * GROUPS_A_LINE; ++at) {
            Group sum, values;
            read(sum, out, at), read(values, row, at);
            add_to(sum, values);
            write(sum, out, at);
        }
    }
    TARGET void add_scaled(Line* out, const Line* row, u64 scale, size_t count) const override {
        if (scale == 1) return add(out, row, count);
        const Factor factor(tables, scale);
        for (size_t at = 0; at < count * GROUPS_A_LINE; ++at) {
            Group sum, values;
            read(sum, out, at), read(values, row, at);
            if (at % GROUPS_A_LINE == 0) prefetch_line(out, at / GROUPS_A_LINE + 64);
            factor.add_product(sum.parts, values.parts);
            write(sum, out, at);
        }
    }
    void butterfly(Line* low, Line* high, u64 factor, size_t count) const override {
        run_one_layer<false>(low, high, factor, count);
    }
    void inverse_butterfly(Line* low, Line* high, u64 factor, size_t count) const override {
        run_one_layer<true>(low, high, factor, count);
    }
    void two_layers(Line* quarters, Twiddles twiddles, size_t count) const override {
        run_two_layers<false>(quarters, twiddles, count);
    }
    void inverse_two_layers(Line* quarters, Twiddles twiddles, size_t count) const override {
        run_two_layers<true>(quarters, twiddles, count);
    }
};

#undef TARGET
