/** The job could not be done. The message names the cause and the cure; commands exit with 2. */
export class UserError extends Error {}
