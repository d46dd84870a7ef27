// Four sums side by side. Each lane rounds as a lone double does, so every processor gives the same bits.
#pragma once
#include "support/common.hpp"

// Given plain loops, GCC vectorises the wrong one, and gains nothing.
#ifdef __GNUC__
using TwoLanes = double __attribute__((vector_size(16)));
#else
struct TwoLanes {
    double values[2];

    double& operator[](size_t lane) { return values[lane]; }
    double operator[](size_t lane) const { return values[lane]; }
    TwoLanes operator+(TwoLanes other) const { return {values[0] + other[0], values[1] + other[1]}; }
    TwoLanes operator*(TwoLanes other) const { return {values[0] * other[0], values[1] * other[1]}; }
};
#endif

struct Lanes {
    static constexpr size_t count = 4;
    TwoLanes low{}, high{};

    static Lanes all(double value) { return {TwoLanes{value, value}, TwoLanes{value, value}}; }
    // Under UBSan, GCC 12 gets `(lane < 2 ? low : high)[lane % 2]` wrong.
    double operator[](size_t lane) const { return lane < 2 ? low[lane] : high[lane - 2]; }
    void set(size_t lane, double value) {
        if (lane < 2)
            low[lane] = value;
        else
            high[lane - 2] = value;
    }

    Lanes operator+(const Lanes& other) const { return {low + other.low, high + other.high}; }
    Lanes operator*(const Lanes& other) const { return {low * other.low, high * other.high}; }
    void operator+=(const Lanes& other) { *this = *this + other; }
    double sum() const { return (low[0] + high[0]) + (low[1] + high[1]); }
    double product() const { return (low[0] * high[0]) * (low[1] * high[1]); }
};
