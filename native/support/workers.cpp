#include "support/workers.hpp"

#include <atomic>
#include <chrono>
#include <future>

struct Workers::State {
    size_t jobs;
    Work work;
    std::atomic<size_t> next = 0;
    std::vector<std::future<void>> others;  // last, since destroying them waits for their threads

    bool run_next(size_t worker) {
        const size_t job = next++;
        if (job < jobs) work(job, worker);
        return job < jobs;
    }
};

Workers::Workers(size_t threads, size_t jobs, Work work) : state(std::make_unique<State>()) {
    state->jobs = jobs;
    state->work = std::move(work);
    try {
        for (size_t worker = 1; worker < threads && worker <= jobs; ++worker)
            state->others.push_back(std::async(std::launch::async, [shared = state.get(), worker] {
                while (shared->run_next(worker)) continue;
            }));
    } catch (const std::system_error&) {
        // The system allows no more threads. Those that there are do all the jobs.
    }
}

Workers::~Workers() { state->next = state->jobs; }

void Workers::finish() {
    // Looking for Ctrl-C waits for the GIL, which can take longer than a job.
    using Clock = std::chrono::steady_clock;
    for (auto looked = Clock::now(); state->run_next(0);) {
        if (Clock::now() - looked < std::chrono::milliseconds(100)) continue;
        check_interrupt();
        looked = Clock::now();
    }
    for (auto& other : state->others)
        if (other.valid()) other.get();
}
