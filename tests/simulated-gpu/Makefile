# Builds the simulated libcuda and libnvrtc into OUT, against NVIDIA's own headers in WHEELS.
# scripts/simulated-gpu calls this.

CXXFLAGS = -std=c++17 -O2 -Wall -Wextra -fPIC -shared -fno-semantic-interposition -U_FORTIFY_SOURCE
DRIVER = blocks.cpp devices.cpp faults.cpp memory.cpp modules.cpp report.cpp streams.cpp

all: $(OUT)/libcuda.so.1 $(OUT)/libnvrtc.so

$(OUT)/libcuda.so.1: $(DRIVER) simulator.h module.h Makefile
	g++ $(CXXFLAGS) -flto -Wl,-Bsymbolic -Wl,-soname,libcuda.so.1 \
		-isystem "$(WHEELS)/cuda_runtime/include" $(DRIVER) -ldl -o $@

# Kernels that the old compiler made must not be found in the cache.
$(OUT)/libnvrtc.so: nvrtc.cpp cuda_on_host.h module.h Makefile
	rm -rf "$(OUT)/cache"
	g++ $(CXXFLAGS) -O0 -DHEADERS='"$(CURDIR)"' -DLIBRARIES='"$(OUT)"' \
		-isystem "$(WHEELS)/cuda_nvrtc/include" nvrtc.cpp -o $@
