// libc++ has traits only for the standard's character types. libstdc++ has them for any type, so
// programs written for Linux use such types as std::basic_string<unsigned char>.
#include_next <__string/char_traits.h>

#ifndef __CUP_CHAR_TRAITS_H
#define __CUP_CHAR_TRAITS_H

_LIBCPP_BEGIN_NAMESPACE_STD

template <class _CharT> struct char_traits : __char_traits_base<_CharT, unsigned long, ~0UL> {
  static _LIBCPP_CONSTEXPR_SINCE_CXX14 int compare(const _CharT *__left, const _CharT *__right,
                                                   size_t __count) {
    for (size_t __i = 0; __i < __count; ++__i) {
      if (char_traits::lt(__left[__i], __right[__i])) return -1;
      if (char_traits::lt(__right[__i], __left[__i])) return 1;
    }
    return 0;
  }

  static _LIBCPP_CONSTEXPR_SINCE_CXX14 size_t length(const _CharT *__text) {
    size_t __count = 0;
    while (!char_traits::eq(__text[__count], _CharT())) ++__count;
    return __count;
  }

  static _LIBCPP_CONSTEXPR_SINCE_CXX14 const _CharT *find(const _CharT *__text, size_t __count,
                                                          const _CharT &__wanted) {
    for (size_t __i = 0; __i < __count; ++__i)
      if (char_traits::eq(__text[__i], __wanted)) return __text + __i;
    return nullptr;
  }
};

_LIBCPP_END_NAMESPACE_STD

#endif
