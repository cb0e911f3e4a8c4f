// The simulated NVRTC. It compiles CUDA C for the host, with a hook before every access to memory.

#include <nvrtc.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <regex>
#include <set>
#include <sstream>
#include <vector>

#include "module.h"

struct _nvrtcProgram {
    std::string source, log, image;
};

static const std::set<int> ARCHITECTURES = {70, 80, TEGRA, 90};
static const std::set<std::string> OPTIONS = {"--std=c++17", "--ftz=true", "--fmad=false"};
/// From this version on NVRTC has a cache, which `--no-cache` turns off.
constexpr int FIRST_WITH_CACHE = 12090;

// The Makefile defines HEADERS and LIBRARIES as the folders of this file and of its library.
static const std::string COMPILE =
    "g++ -std=c++17 -O1 -march=native -ffp-contract=off -fPIC -fno-plt -fno-exceptions "
    "-fno-math-errno "
    "-fno-gnu-unique -fsanitize=thread,bounds -fno-sanitize-recover "
    "--param=tsan-instrument-func-entry-exit=0 -include '" HEADERS "/cuda_on_host.h' -c module.cpp";
static const std::string LINK =
    "g++ -shared -nostartfiles -s module.o '" LIBRARIES "/libcuda.so.1' -o module.so";

static std::string read_file(const std::string& path) {
    std::ostringstream bytes;
    bytes << std::ifstream(path, std::ios::binary).rdbuf();
    return bytes.str();
}

/// What the driver looks up in a module: its kernels, and where its shared memory lies.
static std::string directory_of(const std::string& source) {
    static const std::regex kernel(R"(__global__ void __launch_bounds__\((\w+)[^)]*\)\s+(\w+)\()");
    std::string text = "\nextern \"C\" const Kernel kernels[] = {\n";
    for (std::sregex_iterator at(source.begin(), source.end(), kernel), end; at != end; ++at)
        text += at->format("DESCRIBE_KERNEL($2, $1)\n");
    return text + R"({}};
        extern "C" __attribute__((visibility("hidden"))) char __bss_start, _end;
        extern "C" const char* const shared_memory[] = {&__bss_start, &_end};
    )";
}

/// Tests plant a mistake in the kernels by SIMULATED_GPU_REPLACE and SIMULATED_GPU_WITH.
static std::string with_mistake(std::string source) {
    const char* old_text = std::getenv("SIMULATED_GPU_REPLACE");
    const char* new_text = std::getenv("SIMULATED_GPU_WITH");
    const size_t at = old_text && new_text ? source.find(old_text) : source.npos;
    return at == source.npos ? source : source.replace(at, std::strlen(old_text), new_text);
}

/// Such as 12090 for 12.9.
static int version() {
    const char* text = std::getenv("SIMULATED_GPU_NVRTC_VERSION");
    return text ? std::atoi(text) : 12090;
}

nvrtcResult nvrtcVersion(int* major, int* minor) {
    *major = version() / 1000;
    *minor = version() % 1000 / 10;
    return NVRTC_SUCCESS;
}

const char* nvrtcGetErrorString(nvrtcResult code) {
    switch (code) {
        case NVRTC_ERROR_INVALID_OPTION: return "NVRTC_ERROR_INVALID_OPTION";
        case NVRTC_ERROR_COMPILATION: return "NVRTC_ERROR_COMPILATION";
        default: return "NVRTC_ERROR unknown";
    }
}

nvrtcResult nvrtcGetNumSupportedArchs(int* count) {
    *count = ARCHITECTURES.size();
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetSupportedArchs(int* list) {
    std::copy(ARCHITECTURES.begin(), ARCHITECTURES.end(), list);
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCreateProgram(nvrtcProgram* program, const char* source, const char*, int headers,
                               const char* const*, const char* const*) {
    if (headers != 0) return NVRTC_ERROR_INVALID_INPUT;
    *program = new _nvrtcProgram{with_mistake(source), "", ""};
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcDestroyProgram(nvrtcProgram* program) {
    delete *program;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcCompileProgram(nvrtcProgram program, int count, const char* const* options) {
    ImageHeader header{IMAGE_MAGIC, 0, 0};
    bool verbose = false, cached = version() >= FIRST_WITH_CACHE;
    for (const std::string option : std::vector(options, options + count)) {
        if (option == "--ptxas-options=-v") verbose = true;
        else if (option == "--no-cache" && cached) cached = false;
        else if (!std::sscanf(option.c_str(), "--gpu-architecture=sm_%d", &header.architecture) &&
                 !OPTIONS.count(option))
            return NVRTC_ERROR_INVALID_OPTION;
    }
    if (!ARCHITECTURES.count(header.architecture)) return NVRTC_ERROR_INVALID_OPTION;

    std::string folder = LIBRARIES "/compile-XXXXXX";
    if (!mkdtemp(folder.data())) return NVRTC_ERROR_INTERNAL_ERROR;
    std::ofstream(folder + "/module.cpp") << program->source << directory_of(program->source);
    const std::string command = "cd '" + folder + "' && (" + COMPILE + " && " + LINK + ") >log 2>&1";
    const bool compiled = std::system(command.c_str()) == 0;
    program->log = read_file(folder + "/log");
    const std::string library = read_file(folder + "/module.so");
    std::filesystem::remove_all(folder);
    if (!compiled) return NVRTC_ERROR_COMPILATION;
    // What comes out of NVRTC's cache has not been through the assembler. Here that is everything.
    if (verbose && !cached) program->log += "ptxas info    : assembled for the host\n";
    header.bytes = library.size();
    program->image = std::string(reinterpret_cast<char*>(&header), sizeof header) + library;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetProgramLogSize(nvrtcProgram program, size_t* size) {
    *size = program->log.size() + 1;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetProgramLog(nvrtcProgram program, char* log) {
    std::strcpy(log, program->log.c_str());
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetPTXSize(nvrtcProgram, size_t* size) {
    *size = 1;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetPTX(nvrtcProgram, char* ptx) {
    *ptx = 0;
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetCUBINSize(nvrtcProgram program, size_t* size) {
    *size = program->image.size();
    return NVRTC_SUCCESS;
}

nvrtcResult nvrtcGetCUBIN(nvrtcProgram program, char* image) {
    program->image.copy(image, program->image.size());
    return NVRTC_SUCCESS;
}
