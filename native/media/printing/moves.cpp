#include "media/printing/moves.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>
#include <limits>
#include <optional>
#include <string_view>

namespace {

using Text = std::span<const u8>;
constexpr std::string_view letters = "XYZEFIJRP", edited_letters = "ZEF";
constexpr size_t first_edited = 2, most_digits = 9;
constexpr u64 written_steps = 10'000'000;

bool is_digit(u8 byte) { return '0' <= byte && byte <= '9'; }

struct Word {
    double value = std::numeric_limits<double>::quiet_NaN();
    size_t start = 0, end = 0;  // of its number
};

struct Move {
    int motion = 0;
    std::array<Word, letters.size()> words;
    size_t start = 0, words_end = 0;
    size_t star = 0, checksum_end = 0;  // 0 without a checksum
};

struct Cursor {
    Text line;
    size_t at = 0;

    u8 next() const { return at < line.size() ? line[at] : '\n'; }
    u8 letter() const { return 'a' <= next() && next() <= 'z' ? next() - 'a' + 'A' : next(); }
    bool take(u8 wanted) {
        if (letter() != wanted) return false;
        ++at;
        return true;
    }
    void skip_blanks() {
        while (next() == ' ' || next() == '\t' || next() == '\r') ++at;
    }
    // Appends digits to `value`, dropping any after the ninth. Returns how many there were.
    size_t digits(u64& value) {
        size_t count = 0;
        for (; is_digit(next()); ++at)
            if (++count <= most_digits) value = 10 * value + (next() - '0');
        return count;
    }
    std::optional<u64> integer() {
        u64 value = 0;
        const size_t count = digits(value);
        return count && count <= most_digits ? std::optional(value) : std::nullopt;
    }
    std::optional<double> number() {
        const bool is_negative = take('-');
        if (!is_negative) take('+');
        u64 billionths = 0;
        const size_t whole = digits(billionths), decimals = take('.') ? digits(billionths) : 0;
        if (whole > most_digits || whole + decimals == 0) return std::nullopt;
        for (size_t place = decimals; place < most_digits; ++place) billionths *= 10;
        return double(billionths) / (is_negative ? -1e9 : 1e9);
    }
};

u8 checksum(Text bytes) {
    u8 sum = 0;
    for (u8 byte : bytes) sum ^= byte;
    return sum;
}

Move parse(Text line) {
    Move move;
    Cursor cursor{line};
    cursor.skip_blanks();
    move.start = cursor.at;
    if (cursor.take('N') && !cursor.integer()) return {};
    cursor.skip_blanks();
    const auto command = cursor.take('G') ? cursor.integer() : std::nullopt;
    if (!command || *command > 3) return {};
    move.motion = std::max(1, int(*command));

    for (;;) {
        move.words_end = cursor.at;
        cursor.skip_blanks();
        const size_t letter = letters.find(char(cursor.letter()));
        if (letter == letters.npos) break;
        Word& word = move.words[letter];
        const size_t start = ++cursor.at;
        const auto value = cursor.number();
        if (!value || word.end) return {};
        word = {*value, start, cursor.at};
    }
    if (cursor.take('*')) {
        move.star = cursor.at - 1;
        if (cursor.integer() != u64(checksum(line.subspan(move.start, move.star - move.start)))) return {};
        move.checksum_end = cursor.at;
        cursor.skip_blanks();
    }
    return cursor.next() == ';' || cursor.next() == '\n' ? move : Move{};
}

Text line_at(Text text, size_t start) {
    const auto* end = static_cast<const u8*>(std::memchr(&text[start], '\n', text.size() - start));
    return text.subspan(start, end ? size_t(end + 1 - &text[start]) : text.size() - start);
}

void write_integer(std::vector<u8>& out, u64 value) {
    char digits[20];
    out.insert(out.end(), digits, std::to_chars(digits, digits + sizeof digits, value).ptr);
}

// To seven decimals, without trailing zeros.
void write_number(std::vector<u8>& out, double value) {
    require(std::abs(value) < 1e9, "a number is too large for G-code");
    const u64 steps = u64(std::nearbyint(std::abs(value) * double(written_steps)));
    if (value < 0 && steps) out.push_back('-');
    write_integer(out, steps / written_steps);
    u64 rest = steps % written_steps;
    if (rest) out.push_back('.');
    for (u64 place = written_steps / 10; rest; rest %= place, place /= 10) out.push_back(u8('0' + rest / place));
}

void write_edited(std::vector<u8>& out, Text line, const std::array<double, 3>& values) {
    const Move move = parse(line);
    require(move.motion != 0, "only a move can be edited");
    const size_t line_start = out.size();
    size_t copied = 0;
    const auto copy_to = [&](size_t end) { out.insert(out.end(), line.begin() + copied, line.begin() + end); };

    // Words that the line has come in its order, and then new ones.
    std::array<std::pair<size_t, size_t>, 3> order;
    for (size_t i = 0; i < 3; ++i) {
        const Word& word = move.words[first_edited + i];
        order[i] = {word.end ? word.start : line.size(), i};
    }
    std::sort(order.begin(), order.end());
    for (const auto& [place, i] : order) {
        if (std::isnan(values[i])) continue;
        const Word& word = move.words[first_edited + i];
        copy_to(word.end ? word.start : move.words_end);
        if (!word.end) out.insert(out.end(), {u8(' '), u8(edited_letters[i])});
        write_number(out, values[i]);
        copied = word.end ? word.end : move.words_end;
    }
    if (move.star) {
        copy_to(move.star);
        const u8 sum = checksum(Text(out).subspan(line_start + move.start));
        out.push_back('*');
        write_integer(out, sum);
        copied = move.checksum_end;
    }
    copy_to(line.size());
}

}  // namespace

std::vector<double> scan_moves(Text text) {
    std::vector<double> rows;
    rows.reserve((2 + letters.size()) * (1 + std::count(text.begin(), text.end(), '\n')));
    for (size_t start = 0; start < text.size();) {
        const Text line = line_at(text, start);
        const Move move = parse(line);
        rows.push_back(double(start));
        rows.push_back(move.motion);
        for (const Word& word : move.words) rows.push_back(word.value);
        start += line.size();
    }
    return rows;
}

std::vector<u8> edit_moves(Text text, Text rows) {
    std::vector<u8> out;
    out.reserve(text.size() + text.size() / 4);
    for (size_t start = 0; start < text.size();) {
        std::array<double, 3> values;
        require(rows.size() >= sizeof values, "there must be a row for each line");
        std::memcpy(values.data(), rows.data(), sizeof values);
        rows = rows.subspan(sizeof values);

        const Text line = line_at(text, start);
        if (std::all_of(values.begin(), values.end(), [](double value) { return std::isnan(value); }))
            out.insert(out.end(), line.begin(), line.end());
        else
            write_edited(out, line, values);
        start += line.size();
    }
    require(rows.empty(), "there must be a row for each line");
    return out;
}
