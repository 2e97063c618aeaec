/* Small forms of what the code takes from the C library. Newlib's own need 0.5 KiB more. */
#include <stddef.h>

void *memcpy(void *to, const void *from, size_t size);
void *memset(void *to, int value, size_t size);
int *__errno(void);

/* Without `volatile`, a compiler may turn these loops into calls of the functions themselves. */
void *memcpy(void *to, const void *from, size_t size)
{
    while (size-- > 0) {
        ((volatile unsigned char *)to)[size] = ((const unsigned char *)from)[size];
    }
    return to;
}

void *memset(void *to, int value, size_t size)
{
    while (size-- > 0) {
        ((volatile unsigned char *)to)[size] = (unsigned char)value;
    }
    return to;
}

/* Newlib's sqrt refers to errno, which would bring all of that library's state into RAM. */
int *__errno(void)
{
    static int error;
    return &error;
}
