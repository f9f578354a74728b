// What each ioctl reads or writes. Newer requests encode that, and older ones are listed here.
#include "kernel/notation.h"
#include <sys/ioctl.h>
#include <sys/socket.h>

// libc's headers do not name these.
enum { SIOCETHTOOL = 0x8946, SIOCGMIIPHY, SIOCGMIIREG, SIOCSMIIREG, SIOCOUTQNSD = 0x894b };
enum { SIOCBONDSLAVEINFOQUERY = 0x8993, SIOCBONDINFOQUERY, SIOCBRADDIF = 0x89a2, SIOCBRDELIF };
enum { SIOCSHWTSTAMP = 0x89b0, SIOCGHWTSTAMP };
enum { BLKROGET = 0x125e, BLKGETSIZE = 0x1260, BLKSSZGET = 0x1268, BLKGETSIZE64 = 0x80081272 };
enum { TUNSETIFF = 0x400454ca, TUNGETIFF = 0x800454d2 };

// clang-format off
static const struct {
  unsigned request;
  struct argument argument;
  uint8_t domain; // of the socket, if the argument depends on it
} requests[] = {
#define ANY(request, ...) {request, __VA_ARGS__, AF_UNSPEC}
    // Terminals
    ANY(TCGETS, OUT(TERMIOS)),          ANY(TCGETA, OUT(TERMIO)),
    ANY(TCSETS, IN(TERMIOS)),           ANY(TCSETA, IN(TERMIO)),
    ANY(TCSETSW, IN(TERMIOS)),          ANY(TCSETAW, IN(TERMIO)),
    ANY(TCSETSF, IN(TERMIOS)),          ANY(TCSETAF, IN(TERMIO)),
    ANY(TIOCGLCKTRMIOS, OUT(TERMIOS)),  ANY(TIOCSLCKTRMIOS, IN(TERMIOS)),
    ANY(TIOCGWINSZ, OUT(WINSIZE)),      ANY(TIOCSWINSZ, IN(WINSIZE)),
    ANY(TIOCGPGRP, OUT(INT)),           ANY(TIOCSPGRP, IN(INT)),
    ANY(TIOCGSID, OUT(INT)),            ANY(TIOCOUTQ, OUT(INT)),
    ANY(TIOCMGET, OUT(INT)),            ANY(TIOCMSET, IN(INT)),
    ANY(TIOCMBIS, IN(INT)),             ANY(TIOCMBIC, IN(INT)),
    ANY(TIOCGSOFTCAR, OUT(INT)),        ANY(TIOCSSOFTCAR, IN(INT)),
    ANY(TIOCGETD, OUT(INT)),            ANY(TIOCSETD, IN(INT)),
    ANY(TIOCPKT, IN(INT)),              ANY(TIOCSTI, IN(1)),
    ANY(TIOCGSERIAL, OUT(SERIAL_STRUCT)), ANY(TIOCSSERIAL, IN(SERIAL_STRUCT)),
    ANY(TIOCSERGETLSR, OUT(INT)),       ANY(TIOCGICOUNT, OUT(SERIAL_ICOUNTER_STRUCT)),

    // Files and devices. The last three move more than they encode.
    ANY(FIONREAD, OUT(INT)),            ANY(FIONBIO, IN(INT)),
    ANY(FIOASYNC, IN(INT)),             ANY(FIOQSIZE, OUT(LONG)),
    ANY(BLKROGET, OUT(INT)),            ANY(BLKSSZGET, OUT(INT)),
    ANY(BLKGETSIZE, OUT(LONG)),         ANY(BLKGETSIZE64, OUT(LONG)),
    ANY(TUNSETIFF, OUT(IFREQ)),         ANY(TUNGETIFF, OUT(IFREQ)),

    // Sockets
    ANY(FIOGETOWN, OUT(INT)),           ANY(FIOSETOWN, IN(INT)),
    ANY(SIOCGPGRP, OUT(INT)),           ANY(SIOCSPGRP, IN(INT)),
    ANY(SIOCATMARK, OUT(INT)),          ANY(SIOCOUTQNSD, OUT(INT)),
    ANY(SIOCGSTAMP, OUT(TIMESPEC)),     ANY(SIOCGSTAMPNS, OUT(TIMESPEC)),
    ANY(SIOCGARP, OUT(ARPREQ)),         ANY(SIOCSARP, IN(ARPREQ)),
    ANY(SIOCDARP, IN(ARPREQ)),          ANY(SIOCGIFCONF, OUT_WITH(IFCONF, INTERFACE_LIST)),

    // Interfaces
    ANY(SIOCGIFNAME, OUT(IFREQ)),       ANY(SIOCSIFNAME, IN(IFREQ)),
    ANY(SIOCGIFFLAGS, OUT(IFREQ)),      ANY(SIOCSIFFLAGS, IN(IFREQ)),
    ANY(SIOCGIFBRDADDR, OUT(IFREQ)),    ANY(SIOCSIFBRDADDR, IN(IFREQ)),
    ANY(SIOCGIFNETMASK, OUT(IFREQ)),    ANY(SIOCSIFNETMASK, IN(IFREQ)),
    ANY(SIOCGIFMETRIC, OUT(IFREQ)),     ANY(SIOCSIFMETRIC, IN(IFREQ)),
    ANY(SIOCGIFMTU, OUT(IFREQ)),        ANY(SIOCSIFMTU, IN(IFREQ)),
    ANY(SIOCGIFHWADDR, OUT(IFREQ)),     ANY(SIOCSIFHWADDR, IN(IFREQ)),
    ANY(SIOCGIFPFLAGS, OUT(IFREQ)),     ANY(SIOCSIFPFLAGS, IN(IFREQ)),
    ANY(SIOCGIFTXQLEN, OUT(IFREQ)),     ANY(SIOCSIFTXQLEN, IN(IFREQ)),
    ANY(SIOCGIFMAP, OUT(IFREQ)),        ANY(SIOCSIFMAP, IN(IFREQ)),
    ANY(SIOCGIFADDR, OUT(IFREQ)),       ANY(SIOCGIFDSTADDR, OUT(IFREQ)),
    ANY(SIOCGIFINDEX, OUT(IFREQ)),      ANY(SIOCSIFHWBROADCAST, IN(IFREQ)),
    ANY(SIOCADDMULTI, IN(IFREQ)),       ANY(SIOCDELMULTI, IN(IFREQ)),
    ANY(SIOCBRADDIF, IN(IFREQ)),        ANY(SIOCBRDELIF, IN(IFREQ)),
    ANY(SIOCGMIIPHY, OUT(IFREQ)),       ANY(SIOCGMIIREG, OUT(IFREQ)),
    ANY(SIOCSMIIREG, IN(IFREQ)),
    ANY(SIOCETHTOOL, IN_WITH(IFREQ, INTERFACE_DATA)),
    ANY(SIOCSHWTSTAMP, IN_WITH(IFREQ, INTERFACE_DATA)),
    ANY(SIOCGHWTSTAMP, IN_WITH(IFREQ, INTERFACE_DATA)),
    ANY(SIOCBONDINFOQUERY, IN_WITH(IFREQ, INTERFACE_DATA)),
    ANY(SIOCBONDSLAVEINFOQUERY, IN_WITH(IFREQ, INTERFACE_DATA)),

    // Addresses and routes
    {SIOCSIFADDR, IN(IFREQ), AF_INET},              {SIOCSIFADDR, IN(IN6_IFREQ), AF_INET6},
    {SIOCDIFADDR, IN(IFREQ), AF_INET},              {SIOCDIFADDR, IN(IN6_IFREQ), AF_INET6},
    {SIOCSIFDSTADDR, IN(IFREQ), AF_INET},           {SIOCSIFDSTADDR, IN(IN6_IFREQ), AF_INET6},
    {SIOCADDRT, IN_WITH(RTENTRY, ROUTE), AF_INET},  {SIOCADDRT, IN(IN6_RTMSG), AF_INET6},
    {SIOCDELRT, IN_WITH(RTENTRY, ROUTE), AF_INET},  {SIOCDELRT, IN(IN6_RTMSG), AF_INET6},
};
// clang-format on

static int domain_of(int file) {
  int domain = AF_UNSPEC, size = sizeof domain;
  RAW(SYS_getsockopt, file, SOL_SOCKET, SO_DOMAIN, &domain, &size);
  return domain;
}

struct argument __cup_describe_ioctl(int file, unsigned request) {
  for (size_t i = 0; i < sizeof requests / sizeof *requests; i++)
    if (requests[i].request == request &&
        (!requests[i].domain || requests[i].domain == domain_of(file)))
      return requests[i].argument;
  size_t size = request >> 30 ? request >> 16 & 0x3fff : 0;
  // Some requests encode a long where the kernel moves an int (FS_IOC_GETFLAGS, for one).
  if (size == LONG) size = INT;
  return (struct argument){FIXED, request >> 31 ? CUP_WRITE : CUP_READ, 0, UNKNOWN_LAYOUT, size};
}
