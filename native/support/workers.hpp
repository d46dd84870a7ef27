// Numbered jobs that are shared among threads. The thread that made them is free until it calls `finish`.
#pragma once
#include <functional>
#include <memory>

#include "support/common.hpp"

class Workers {
public:
    // `worker` is below `threads`, and no two jobs have the same one at once. A job must not touch Python.
    using Work = std::function<void(size_t job, size_t worker)>;

    // `threads` counts the caller, so with 1 nothing runs before `finish`.
    Workers(size_t threads, size_t jobs, Work work);
    ~Workers();  // drops the jobs that have not begun, and waits for the others

    // Takes part until all are done. Throws what a job threw, or if Ctrl-C was pressed.
    void finish();

private:
    struct State;
    std::unique_ptr<State> state;
};
