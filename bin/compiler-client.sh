# The client of the compile server, which cup-cc and cup-c++ source. Node takes longer to start than
# clang takes for a small file, so this is a shell script, and it starts no process of its own.
# driver/compile-server/session.ts specifies the protocol.

# Follows a server's orders. The tools are children of this shell, and so they get its folder,
# environment, limits, standard streams and signals.
cup_follow_orders() {
  echo "$$ $1" >&9
  while read -r cup_order cup_status <&8; do
    case $cup_order in
      run)
        . "$cup_session/step" 8<&- 9>&-
        echo $? >&9
        ;;
      exit) exit "$cup_status" ;;
      *) return ;;
    esac
  done
}

cup_claim() {
  set -C
  true 2>/dev/null >"$cup_session/claim"
  cup_status=$?
  set +C
  return $cup_status
}

if [ "${CUP_COMPILE_SERVER-}" != 0 ]; then
  cup_pool=${XDG_CACHE_HOME:-${HOME-}/.cache}/cup-fuzz/servers
  cup_order= cup_input_is_spent=
  for cup_session in "$cup_pool"/session-*; do
    [ "$cup_session/bin" -ef "$cup_bin" ] && [ -O "$cup_session" ] && cup_claim || continue
    # Opening a FIFO both ways never blocks. The server is then its only writer, so a read ends
    # when the server dies.
    cup_follow_orders $# 9<>"$cup_session/orders" 8<"$cup_session/orders" 9<>"$cup_session/replies"
    if [ -n "$cup_input_is_spent" ]; then
      echo "${0##*/}: error: The compile server died after reading the input. Run the command again, with CUP_COMPILE_SERVER=0." >&2
      exit 2
    fi
    # A command that has killed one server must not go on to kill the others.
    if [ "$cup_order" = direct ] || [ -e "$cup_session/started" ]; then break; fi
  done
  [ "$cup_order" = direct ] || export CUP_COMPILE_SERVER=start
fi
exec node -- "$0" "$@"
