// Polars needs this function of Windows, which Wine 8 lacks. wheel.sh builds it as a library.
#include <stddef.h>

unsigned char SystemFunction036(void* buffer, unsigned long length);  // RtlGenRandom

__declspec(dllexport) int ProcessPrng(void* buffer, size_t length) {
  return SystemFunction036(buffer, (unsigned long)length);
}
