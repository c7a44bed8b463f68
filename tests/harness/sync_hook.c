// Preloaded into a server: before each fsync or fdatasync, sends the descriptor's number to the
// socket that TEST_SYNC_SOCKET names, and waits for a byte. See power.py.

#define _GNU_SOURCE
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

int fsync(int file) {
    const char *name = getenv("TEST_SYNC_SOCKET");
    // The leading zero byte makes the name abstract.
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    strncpy(address.sun_path + 1, name, sizeof address.sun_path - 2);
    socklen_t size = offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name);

    char done;
    int link = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(link, (struct sockaddr *)&address, size) != 0 ||
        write(link, &file, sizeof file) != sizeof file || read(link, &done, 1) != 1) {
        // No answer: the power is off.
        _exit(1);
    }
    close(link);
    return 0;
}

int fdatasync(int file) { return fsync(file); }
