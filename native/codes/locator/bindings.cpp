#include "codes/locator/windows.hpp"
#include "support/binding.hpp"

void bind_locator(nb::class_<Kernel>& kernel) {
    kernel.def("windows", [](const Kernel&, nb::handle data, size_t length, int width) {
        Buffer buffer(data);
        return to_bytes(released([&] { return windows(buffer.bits(length), width); }));
    });

    kernel.def("find_windows", [](const Kernel&, nb::handle data, size_t length, int width, Words wanted) {
        Buffer buffer(data);
        const auto found = released([&] { return find_windows(buffer.bits(length), width, std::move(wanted)); });
        nb::list matches;
        for (const auto& [position, value] : found) matches.append(nb::make_tuple(position, value));
        return matches;
    });

    kernel.def("first_repeat", [](const Kernel&, nb::handle data, size_t length, int width) -> nb::object {
        Buffer buffer(data);
        const auto repeat = released([&] { return first_repeat(buffer.bits(length), width); });
        if (!repeat) return nb::none();
        return nb::make_tuple(repeat->earlier, repeat->later);
    });
}
