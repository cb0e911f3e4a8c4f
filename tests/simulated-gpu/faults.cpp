// The simulator's error reports and settings.

#include <unistd.h>

#include <csetjmp>
#include <cstdio>
#include <cstdlib>

#include "simulator.h"

CUresult sticky_error = CUDA_SUCCESS;

static std::jmp_buf fault_exit;
static const std::string* running;

void misuse(const std::string& what) {
    std::fprintf(stderr, "simulated GPU: %s\n", what.c_str());
    _exit(70);
}

void fault(CUresult error, const std::string& what) {
    std::fprintf(stderr, "simulated GPU: %s, in %s\n", what.c_str(), running->c_str());
    sticky_error = error;
    std::longjmp(fault_exit, 1);
}

void guarded(const std::string& name, const std::function<void()>& work) {
    running = &name;
    if (sticky_error != CUDA_SUCCESS) return;
    if (setjmp(fault_exit) == 0) work();
}

long setting(const char* name, long otherwise) {
    const char* text = std::getenv((std::string("SIMULATED_GPU_") + name).c_str());
    return text ? std::atol(text) : otherwise;
}

struct ErrorText {
    CUresult error;
    const char *name, *description;
};

#define TEXT(error, description) {error, #error, description}
static const ErrorText ERRORS[] = {
    TEXT(CUDA_ERROR_INVALID_VALUE, "an argument is out of range"),
    TEXT(CUDA_ERROR_OUT_OF_MEMORY, "the device has no room"),
    TEXT(CUDA_ERROR_NO_DEVICE, "no device is visible"),
    TEXT(CUDA_ERROR_INVALID_IMAGE, "this is not a module"),
    TEXT(CUDA_ERROR_NO_BINARY_FOR_GPU, "the module is for another architecture"),
    TEXT(CUDA_ERROR_NOT_FOUND, "the module has no such name"),
    TEXT(CUDA_ERROR_NOT_READY, "the work has not finished"),
    TEXT(CUDA_ERROR_ILLEGAL_ADDRESS, "a kernel went out of bounds"),
    TEXT(CUDA_ERROR_MISALIGNED_ADDRESS, "a kernel used a misaligned address"),
    TEXT(CUDA_ERROR_LAUNCH_FAILED, "a kernel failed"),
    TEXT(CUDA_ERROR_ECC_UNCORRECTABLE, "the device's memory failed"),
    TEXT(CUDA_ERROR_SYSTEM_DRIVER_MISMATCH, "the driver's parts do not match"),
};

static CUresult describe(CUresult error, const char* ErrorText::*part, const char** text) {
    *text = nullptr;
    for (const ErrorText& known : ERRORS)
        if (known.error == error) *text = known.*part;
    return *text ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGetErrorName(CUresult error, const char** text) {
    return describe(error, &ErrorText::name, text);
}

CUresult cuGetErrorString(CUresult error, const char** text) {
    return describe(error, &ErrorText::description, text);
}
