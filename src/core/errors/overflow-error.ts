/** More items came than may wait for a reader. Its message is for the log; the client is asked to come back. */
export class OverflowError extends Error {}
