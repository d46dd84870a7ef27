#include <nanobind/stl/unique_ptr.h>

#include <algorithm>
#include <bit>

#include "algebra/fill.hpp"
#include "algebra/filler.hpp"
#include "algebra/hashes.hpp"
#include "algebra/polynomials.hpp"
#include "algebra/transform.hpp"
#include "support/binding.hpp"

static void bind_filler(nb::class_<Kernel>& kernel) {
    nb::class_<Filler>(kernel, "Filler")
        .def("take",
             [](Filler& self, nb::handle rows, size_t stride, size_t start) {
                 Buffer buffer(rows);
                 released([&] { self.take(buffer.bytes(), stride, start); });
             })
        .def("finish", [](Filler& self, nb::handle out, size_t stride, size_t start) {
            Buffer buffer(out, true);
            released([&] { self.finish(buffer.bytes(), stride, start); });
        });

    kernel.def(
        "start_filling",
        [](const Kernel& self, FieldSpec field, size_t total, std::vector<size_t> missing, size_t bytes,
           size_t buffer_rows, size_t threads) {
            return std::make_unique<Filler>(self.instructions, self.field(field), total, std::move(missing), bytes,
                                            buffer_rows, threads);
        },
        Unlocked());
}

static void bind_hashes(nb::class_<Kernel>& kernel) {
    kernel.def("hash_blocks", [](const Kernel& self, FieldSpec field, nb::handle data, size_t block_bytes) {
        Buffer buffer(data);
        return to_bytes(
            released([&] { return hash_blocks(self.instructions, self.field(field), buffer.bytes(), block_bytes); }));
    });

    kernel.def("join_hashes", [](const Kernel& self, FieldSpec field, nb::handle hashes, u64 factor) {
        Buffer buffer(hashes);
        return to_bytes(released([&] { return join_hashes(self.field(field), buffer.bytes(), factor); }));
    });

    kernel.def("find_hashes", [](const Kernel& self, FieldSpec field, nb::handle data,
                                 const std::vector<std::pair<size_t, size_t>>& spans, size_t width, nb::handle hashes,
                                 size_t most) {
        Buffer buffer(data), wanted(hashes);
        const Bits bits = buffer.bits(8 * buffer.bytes().size());
        return to_bytes(
            released([&] { return find_hashes(self.field(field), bits, spans, width, wanted.bytes(), most); }));
    });

    nb::class_<ByteFinder>(kernel, "ByteFinder").def("find", [](const ByteFinder& self, nb::handle data, bool leaps) {
        Buffer buffer(data);
        return to_bytes(released([&] { return self.find(buffer.bytes(), leaps); }));
    });

    kernel.def("byte_finder", [](const Kernel& self, FieldSpec field, size_t width, nb::handle hashes) {
        return std::make_unique<ByteFinder>(self.instructions, self.field(field), width, Buffer(hashes).bytes());
    });
}

void bind_algebra(nb::class_<Kernel>& kernel) {
    bind_filler(kernel);
    bind_hashes(kernel);

    kernel.def("multiply", [](const Kernel& self, FieldSpec field, Words a, const Words& b) {
        require(a.size() == b.size(), "the rows differ in length");
        self.field(field).multiply(a.data(), a.data(), b.data(), a.size());
        return a;
    });

    kernel.def(
        "divide",
        [](const Kernel& self, FieldSpec field, const Words& dividend, const Words& divisor) {
            Division division = divide(self.field(field), dividend, divisor);
            return std::pair(std::move(division.quotient), std::move(division.remainder));
        },
        Unlocked());

    kernel.def(
        "vanishing_values",
        [](const Kernel& self, FieldSpec spec, const Words& roots, size_t count) {
            const Field field = self.field(spec);
            Words values = Transform(field, std::bit_ceil(count)).vanishing(roots).values;
            values.resize(count);
            return values;
        },
        Unlocked());

    kernel.def("reciprocal_sums", [](const Kernel& self, FieldSpec field, nb::handle data, u64 first, size_t count) {
        Buffer buffer(data);
        require(buffer.bytes().size() % sizeof(u64) == 0, "elements take 8 bytes each");
        return to_bytes(released([&] {
            Words elements(buffer.bytes().size() / sizeof(u64));
            std::copy(buffer.bytes().begin(), buffer.bytes().end(), reinterpret_cast<u8*>(elements.data()));
            return reciprocal_sums(self.field(field), std::move(elements), first, count);
        }));
    });

    kernel.def(
        "fit_locator",
        [](const Kernel& self, FieldSpec field, const Words& points, const Words& sums) {
            return fit_locator(self.field(field), points, sums);
        },
        Unlocked());

    kernel.def(
        "follow_roots",
        [](const Kernel& self, FieldSpec field, const Words& polynomial, u64 window, bool forward, size_t limit) {
            return follow_roots(self.field(field), polynomial, window, forward, limit);
        },
        Unlocked());

    kernel.def("fill_columns", [](const Kernel& self, FieldSpec field, nb::handle rows, size_t stride, size_t first_bit,
                                  size_t columns, std::vector<size_t> missing) {
        Buffer buffer(rows, true);
        released(
            [&] { fill_columns(self.field(field), buffer.bytes(), stride, first_bit, columns, std::move(missing)); });
    });

    kernel.def("fill_words", [](const Kernel& self, FieldSpec field, nb::handle rows, size_t stride, size_t start,
                                size_t stop, std::vector<size_t> missing, size_t threads) {
        Buffer buffer(rows, true);
        released([&] {
            fill_words(self.instructions, self.field(field), buffer.bytes(), stride, start, stop, std::move(missing),
                       threads);
        });
    });
}
