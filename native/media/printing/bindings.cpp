#include "media/printing/heatshrink.hpp"
#include "media/printing/meatpack.hpp"
#include "media/printing/moves.hpp"
#include "support/binding.hpp"

namespace {

template <auto convert, class... Options>
nb::bytes converted(const Kernel&, nb::bytes input, Options... options) {
    const std::string_view view(input.c_str(), input.size());
    const std::string output = released([&] { return convert(view, options...); });
    return nb::bytes(output.data(), output.size());
}

}  // namespace

void bind_printing(nb::class_<Kernel>& kernel) {
    kernel.def("compress_heatshrink", converted<compress_heatshrink, unsigned>);
    kernel.def("pack_meatpack", converted<pack_meatpack>);
    kernel.def("unpack_meatpack", converted<unpack_meatpack>);
    kernel.def("scan_moves", [](const Kernel&, nb::handle text) {
        Buffer lines(text);
        return to_bytes(released([&] { return scan_moves(lines.bytes()); }));
    });
    kernel.def("edit_moves", [](const Kernel&, nb::handle text, nb::handle rows) {
        Buffer lines(text), values(rows);
        return to_bytes(released([&] { return edit_moves(lines.bytes(), values.bytes()); }));
    });
}
