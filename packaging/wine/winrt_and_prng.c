/* Two things that Wine 8 lacks. This is built for the test prefix only, and never ships. */
#include <windows.h>

/* Rust's standard library takes its random bytes from bcryptprimitives.dll. */
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return SystemFunction036(data, size); }

/* Qt asks WinRT's UISettings for the accent colour as it starts, and ends if there is no such class.
   IActivationFactory and IUISettings3 each add one method to the six of IInspectable. */
typedef struct { void **methods; } Object;
static HRESULT WINAPI query(Object *self, REFIID id, void **found) { *found = self; return S_OK; }
static ULONG WINAPI count(Object *self) { return 1; }
static HRESULT WINAPI absent(void) { return E_NOTIMPL; }
static HRESULT WINAPI colour(Object *self, int kind, DWORD *argb) { *argb = 0xD77800FF; return S_OK; }
static void *settings_methods[] = {query, count, count, absent, absent, absent, colour};
static Object settings = {settings_methods};
static HRESULT WINAPI activate(Object *self, void **made) { *made = &settings; return S_OK; }
static void *factory_methods[] = {query, count, count, absent, absent, absent, activate};
static Object factory = {factory_methods};
__declspec(dllexport) HRESULT WINAPI DllGetActivationFactory(void *name, void **found) {
    *found = &factory;
    return S_OK;
}
