// A pair hidden Markov model in a band. All values are odds against the read's being random, so bases outside an
// alignment cost nothing. An alignment starts freely at the start of the read or of the draft, and elsewhere at a
// price, which excuses junk. So too for its end.
//
// A change touches one row. The sums over paths up to that row and on from it stay as they are, so each change takes
// one pass along the band.
#include "media/dna/witness.hpp"

#include <algorithm>

namespace {

constexpr double junk_price = 1.0 / 4096;
constexpr double least_odds = 1 << 20;

double chance_of_a_misread(u8 quality) {
    static const auto table = [] {
        // 0.5 * 10^(-quality / 10), by products, since the last bit of std::pow differs between machines.
        constexpr double step = 0.7943282347242815;
        std::array<double, 256> chances{0.5};
        for (size_t q = 1; q < chances.size(); ++q) chances[q] = chances[q - 1] * step;
        return chances;
    }();
    return table[quality];
}

}  // namespace

void Witness::prepare(const VotingRead& read) {
    const size_t span = rows + width;
    for (auto* values :
         {&emitted[0], &emitted[1], &emitted[2], &emitted[3], &inserted, &at_a_border, &as_start, &as_end})
        values->assign(span, 0);
    const double stays = 1 - rates.insertion - rates.deletion;
    for (int j = std::max(first, 0); j <= read_length && j < first + int(span); ++j) {
        const size_t at = j - first;
        at_a_border[at] = 1;
        as_start[at] = j == 0 ? 1 : junk_price;
        as_end[at] = j == read_length ? 1 : junk_price;
        if (j == read_length) break;
        const double wrong =
            std::max(rates.substitution, read.qualities.empty() ? 0 : chance_of_a_misread(read.qualities[j]));
        inserted[at] = rates.insertion;
        for (u8 base = 0; base < 4; ++base)
            emitted[base][at] = stays * (read.bases[j] > 3       ? 1
                                         : read.bases[j] == base ? 4 * (1 - wrong)
                                                                 : 4 * wrong / 3);
    }
}

void Witness::go_forward(const std::vector<u8>& draft) {
    forward.assign(cell(rows), 0);
    ended_before.assign(rows + 1, 0);
    for (size_t i = 0; i < rows; ++i) {
        double* row = &forward[cell(i)];
        std::copy_n(&(i ? as_start : at_a_border)[i], width, row);
        if (i) {
            const double* above = &forward[cell(i - 1)];
            const double* odds = &emitted[draft[i - 1]][i - 1];
            for (size_t k = 0; k < width; ++k) row[k] += above[k] * odds[k] + above[k + 1] * rates.deletion;
        }
        const double* ends = &(i + 1 < rows ? as_end : at_a_border)[i];
        double ended = row[0] * ends[0];
        for (size_t k = 1; k < width; ++k) {
            row[k] += row[k - 1] * inserted[i + k - 1];
            ended += row[k] * ends[k];
        }
        ended_before[i + 1] = ended_before[i] + ended;
    }
    total = ended_before[rows];
}

void Witness::go_backward(const std::vector<u8>& draft) {
    backward.assign(cell(rows), 0);
    onward.assign(cell(rows), 0);
    started_from.assign(rows + 1, 0);
    for (size_t i = rows; i--;) {
        double* row = &onward[cell(i)];
        std::copy_n(&(i + 1 < rows ? as_end : at_a_border)[i], width, row);
        if (i + 1 < rows) {
            const double* below = &backward[cell(i + 1)];
            const double* odds = &emitted[draft[i]][i];
            for (size_t k = 0; k < width; ++k) row[k] += below[k] * odds[k] + (below - 1)[k] * rates.deletion;
        }
        double* whole = &backward[cell(i)];
        const double* starts = &(i ? as_start : at_a_border)[i];
        double started = 0;
        for (size_t k = width; k--;) {
            whole[k] = row[k] + whole[k + 1] * inserted[i + k];
            started += whole[k] * starts[k];
        }
        started_from[i] = started_from[i + 1] + started;
    }
}

bool Witness::hear(const std::vector<u8>& draft, VotingRead& read) {
    const int reach = 7 + int(draft.size()) / 30;
    rows = draft.size() + 1;
    width = 2 * reach + 1;
    first = read.diagonal - reach;
    read_length = int(read.bases.size());
    prepare(read);
    go_forward(draft);
    if (total < least_odds) return false;
    go_backward(draft);

    double mass = 0, moment = 0;
    for (size_t i = 0; i < rows; i += 4) {
        for (size_t k = 0; k < width; ++k) {
            const double here = forward[cell(i) + k] / total * onward[cell(i) + k];
            mass += here;
            moment += here * double(k);
        }
    }
    if (mass > 0.5) read.diagonal = first + int(moment / mass + 0.5);
    return true;
}

void Witness::weigh_changes(const std::vector<u8>& draft, std::vector<double>& ratios, Events& events) const {
    const double scale = 1 / total;
    events.reads += 1;
    for (size_t i = 0; i < draft.size(); ++i) {
        const double* here = &forward[cell(i)];
        const double* same_row = &backward[cell(i)];
        const double* below = &backward[cell(i + 1)];
        std::array<double, 4> as_base{}, as_new_base{};
        double skipped = 0, skipped_new = 0, removed = 0, extra = 0;
        for (size_t k = 0; k < width; ++k) {
            const double matched = here[k] * below[k];
            const double matched_new = here[k] * same_row[k + 1];
            for (size_t base = 0; base < 4; ++base) {
                as_base[base] += matched * emitted[base][i + k];
                as_new_base[base] += matched_new * emitted[base][i + k];
            }
            skipped += here[k] * (below - 1)[k];
            skipped_new += here[k] * same_row[k];
            removed += here[k] * onward[cell(i + 1) + k - 1];
            extra += matched_new * inserted[i + k];
        }
        double* ratio = &ratios[i * changes_at_a_place];
        for (size_t base = 0; base < 4; ++base) {
            ratio[base] *=
                (ended_before[i + 1] + started_from[i + 1] + as_base[base] + skipped * rates.deletion) * scale;
            ratio[put_in + base] *=
                (ended_before[i + 1] + started_from[i] + as_new_base[base] + skipped_new * rates.deletion) * scale;
        }
        ratio[removal] *= (ended_before[i] + started_from[i + 2] + removed) * scale;

        // Where the read has another base, that base's odds are far above the draft's.
        const double aligned = as_base[draft[i]] * scale;
        const bool differs = *std::max_element(as_base.begin(), as_base.end()) > 4 * as_base[draft[i]];
        (differs ? events.substitutions : events.matches) += aligned;
        events.insertions += extra * scale;
        events.deletions += skipped * rates.deletion * scale;
    }
}

std::array<int, 2> Witness::overhangs() const {
    auto likeliest = [&](const double* row, size_t i) {
        size_t best = 0;
        for (size_t k = 1; k < width; ++k)
            if (row[k] * at_a_border[i + k] > row[best] * at_a_border[i + best]) best = k;
        return row[best] * at_a_border[i + best] > 0.3 * total ? first + int(i + best) : -1;
    };
    const int start = likeliest(&backward[cell(0)], 0);
    const int stop = likeliest(&forward[cell(rows - 1)], rows - 1);
    return {std::max(start, 0), stop < 0 ? 0 : read_length - stop};
}
