#include "media/printing/meatpack.hpp"

#include <array>
#include <string>

namespace {

constexpr std::string_view with_spaces = "0123456789. \nGX", without_spaces = "0123456789.E\nGX";
constexpr std::string_view command_start = "\xff\xff";
constexpr char packing_on = '\xfb', packing_off = '\xfa', reset = '\xf9', no_spaces = '\xf7', spaces = '\xf6';
constexpr unsigned newline_nibble = 12, whole_byte_nibble = 15;
constexpr size_t none = std::string_view::npos;

// For each character, its place among these, or else `absent`.
constexpr std::array<u8, 256> places(std::string_view characters, u8 absent) {
    std::array<u8, 256> table{};
    table.fill(absent);
    for (size_t at = 0; at < characters.size(); at++) table[u8(characters[at])] = u8(at);
    return table;
}

constexpr u8 no_parameter = 255;
constexpr auto nibbles = places(without_spaces, whole_byte_nibble);
constexpr auto parameters = places("XYZEFIJRSGPWHCA", no_parameter);

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_parameter(char c) { return parameters[u8(c)] != no_parameter; }
bool is_in_number(char c) { return is_digit(c) || c == '.' || c == '-'; }
bool starts_a_move(std::string_view line) { return line.size() >= 2 && line[0] == 'G' && is_digit(line[1]); }

bool is_tight_move(std::string_view line) {
    if (!starts_a_move(line)) return false;
    for (char c : line)
        if (!is_in_number(c) && !is_parameter(c)) return false;
    return true;
}

// With one space before each parameter, and no other.
bool is_spaced_move(std::string_view line) {
    if (!starts_a_move(line)) return false;
    size_t at = 2;
    while (at < line.size() && (is_digit(line[at]) || line[at] == '.')) at++;
    while (at + 1 < line.size() && line[at] == ' ' && is_parameter(line[at + 1])) {
        at += 2;
        while (at < line.size() && is_in_number(line[at])) at++;
    }
    return at == line.size();
}

// Calls visit(line, is_ended) on each line, without its newline.
template <class Visit>
void for_each_line(std::string_view text, Visit visit) {
    while (!text.empty()) {
        const size_t end = text.find('\n');
        visit(text.substr(0, end), end != none);
        text.remove_prefix(end == none ? text.size() : end + 1);
    }
}

void unpack_run(std::string_view run, std::string_view alphabet, std::string& text) {
    for (size_t at = 0; at < run.size();) {
        const unsigned pair = u8(run[at++]);
        for (const unsigned nibble : {pair & 15, pair >> 4}) {
            require(nibble != whole_byte_nibble || at < run.size(), "a whole byte is announced, and missing");
            text += nibble == whole_byte_nibble ? run[at++] : alphabet[nibble];
            if (nibble == newline_nibble) break;
        }
    }
}

std::string unpack_runs(std::string_view data) {
    std::string text;
    bool is_packing = false;
    std::string_view alphabet = with_spaces;
    for (bool is_first = true;; is_first = false) {
        const size_t end = data.find(command_start);
        std::string_view run = data.substr(0, end);
        if (!is_first && !run.empty()) {
            const char command = run[0];
            run.remove_prefix(1);
            if (command == packing_on || command == packing_off || command == reset) is_packing = command == packing_on;
            if (command == spaces || command == no_spaces) alphabet = command == spaces ? with_spaces : without_spaces;
        }
        if (is_packing)
            unpack_run(run, alphabet, text);
        else
            text += run;
        if (end == none) return text;
        data.remove_prefix(end + command_start.size());
    }
}

void pack_line(std::string_view line, bool drops_spaces, std::string& even_line, std::string& data) {
    even_line.clear();
    for (char c : line)
        if (c != ' ' || !drops_spaces) even_line += c;
    even_line += even_line.size() % 2 ? "\n" : "\n\n";
    for (size_t at = 0; at < even_line.size(); at += 2) {
        const unsigned low = nibbles[u8(even_line[at])], high = nibbles[u8(even_line[at + 1])];
        data += char(high << 4 | low);
        if (low == whole_byte_nibble) data += even_line[at];
        if (high == whole_byte_nibble) data += even_line[at + 1];
    }
}

}  // namespace

std::string unpack_meatpack(std::string_view data) {
    std::string text;
    for_each_line(unpack_runs(data), [&](std::string_view line, bool is_ended) {
        if (line.empty() && !text.empty()) return;
        if (is_ended && is_tight_move(line)) {
            for (size_t at = 0; at < line.size(); at++) {
                if (at && is_parameter(line[at])) text += ' ';
                text += line[at];
            }
        } else {
            text += line;
        }
        if (is_ended) text += '\n';
    });
    return text;
}

std::string pack_meatpack(std::string_view text) {
    std::string data, even_line;
    const auto send = [&](char command) { data.append(command_start) += command; };
    send(packing_on);
    send(no_spaces);
    bool is_packing = true;
    for_each_line(text, [&](std::string_view line, bool is_ended) {
        const bool is_comment = is_ended && line.starts_with(';');
        if (is_comment == is_packing) send(is_comment ? packing_off : packing_on);
        is_packing = !is_comment;
        if (is_comment)
            data.append(line) += '\n';
        else if (!line.empty())
            pack_line(line, is_ended && is_spaced_move(line), even_line, data);
    });
    if (!is_packing) send(packing_on);
    return data;
}
