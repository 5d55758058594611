// A Raspberry Pi kernel's GPIO and SPI calls, preloaded beneath the real lgpio. kernel.py is its other half.
//
// All state is in the folder that PI_ROOT names, so it outlasts a killed process:
//   dev/gpiochipN  the chip's label
//   lines/N        a FIFO of the line's edges, locked by whoever has claimed the line
//   log            every claim, write and SPI transfer
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static struct { int number, level; } line_of_file[1024];

static int starts(const char *text, const char *prefix) { return !strncmp(text, prefix, strlen(prefix)); }

static const char *under_root(const char *path, char *buffer) {
    snprintf(buffer, PATH_MAX, "%s%s", getenv("PI_ROOT"), path);
    return buffer;
}

int open(const char *path, int flags, ...) {
    char buffer[PATH_MAX];
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    if (starts(path, "/dev/gpiochip") || starts(path, "/dev/spidev") || starts(path, "/proc/device-tree/"))
        path = under_root(path, buffer);
    return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

int open64(const char *path, int flags, ...) __attribute__((alias("open")));

DIR *opendir(const char *path) {
    char buffer[PATH_MAX];
    DIR *(*real)(const char *) = dlsym(RTLD_NEXT, "opendir");
    return real(strcmp(path, "/dev") ? path : under_root(path, buffer));
}

static int record(const char *format, ...) {
    char buffer[PATH_MAX];
    int log = open(under_root("/log", buffer), O_WRONLY | O_APPEND);
    va_list values;
    va_start(values, format);
    vdprintf(log, format, values);
    va_end(values);
    return close(log);
}

// The line's file, or -1 if it is in use.
static int lock_line(int number) {
    char name[32], buffer[PATH_MAX];
    snprintf(name, sizeof name, "/lines/%d", number);
    int file = open(under_root(name, buffer), O_RDWR | O_CLOEXEC);
    if (flock(file, LOCK_EX | LOCK_NB) == 0) return file;
    close(file);
    errno = EBUSY;
    return -1;
}

static int describe_chip(int file, struct gpiochip_info *chip) {
    *chip = (struct gpiochip_info){.lines = 28};
    return pread(file, chip->label, sizeof chip->label - 1, 0) < 0 ? -1 : 0;
}

static int describe_line(struct gpio_v2_line_info *line) {
    int file = lock_line(line->offset);
    line->flags = file < 0 ? GPIO_V2_LINE_FLAG_USED : 0;
    return file < 0 ? 0 : close(file);
}

static int claim(int chip, struct gpio_v2_line_request *request) {
    int number = request->offsets[0], file = lock_line(number);
    if (file < 0) return -1;
    __u64 flags = request->config.flags;
    int output = !!(flags & GPIO_V2_LINE_FLAG_OUTPUT), up = !!(flags & GPIO_V2_LINE_FLAG_BIAS_PULL_UP);
    int level = output ? request->config.attrs[0].attr.values & 1 : up;
    const char *pull = up ? "up" : flags & GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN ? "down" : "none";
    struct gpiochip_info info;
    describe_chip(chip, &info);
    line_of_file[file].number = number;
    line_of_file[file].level = level;
    request->fd = file;
    return record("%d %s %d pull=%s chip=%s%s%s\n", number, output ? "output" : "input", level, pull, info.label,
                  flags & GPIO_V2_LINE_FLAG_EDGE_RISING ? " rising" : "",
                  flags & GPIO_V2_LINE_FLAG_EDGE_FALLING ? " falling" : "");
}

// MISO is wired to MOSI.
static int transfer(struct spi_ioc_transfer *message) {
    memcpy((void *)message->rx_buf, (void *)message->tx_buf, message->len);
    record("spi %u Hz\n", message->speed_hz);
    return message->len;
}

int ioctl(int file, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *data = va_arg(rest, void *);
    va_end(rest);
    struct gpio_v2_line_values *values = data;
    switch ((unsigned)request) {
    case GPIO_GET_CHIPINFO_IOCTL:
        return describe_chip(file, data);
    case GPIO_V2_GET_LINEINFO_IOCTL:
        return describe_line(data);
    case GPIO_V2_GET_LINE_IOCTL:
        return claim(file, data);
    case GPIO_V2_LINE_GET_VALUES_IOCTL:
        values->bits = line_of_file[file].level;
        return 0;
    case GPIO_V2_LINE_SET_VALUES_IOCTL:
        line_of_file[file].level = values->bits & 1;
        return record("%d write %d\n", line_of_file[file].number, line_of_file[file].level);
    case SPI_IOC_MESSAGE(1):
        return transfer(data);
    case SPI_IOC_WR_MODE:
    case SPI_IOC_WR_BITS_PER_WORD:
    case SPI_IOC_WR_MAX_SPEED_HZ:
        return 0;
    }
    return syscall(SYS_ioctl, file, request, data);
}
