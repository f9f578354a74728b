// Finds a place at which the target can be forked. runtime/executor/start.c is the other side.
import { EXTENSION, FORK_POINT, HEADER, extensionOf } from './protocol.js';
import { startServer, type Server, type ServerOptions } from './server.js';

/**
 * Returns a function that starts a server. A target that cannot be forked where it was started for
 * names an earlier fork point in the shared `header`, which then holds for all later starts.
 */
export function createServerStarter(
  options: ServerOptions,
  header: Uint32Array,
): () => Server | null {
  let forkPoint = 0;
  return function start(): Server | null {
    header[HEADER.forkPoint] = header[HEADER.nextForkPoint] = forkPoint;
    extensionOf(header.buffer)[EXTENSION.forbidsRestoring] = Number(
      options.target.restore === false,
    );
    try {
      const server = startServer(options);
      // If each runner initialises the target itself, the files that it needs look like litter.
      return server && forkPoint === FORK_POINT.forkAtStart
        ? { ...server, tidy: () => {} }
        : server;
    } catch (error) {
      const next = header[HEADER.nextForkPoint];
      if (next <= forkPoint || next > FORK_POINT.forkAtStart) throw error;
      forkPoint = next;
      return start();
    }
  };
}
