// Chunks from any kind of byte source, one at a time. Opening one takes hold of it, so that its data and its end wait.

export type Step = IteratorResult<unknown>

export const DONE: Step = { done: true, value: undefined }

export interface Source {
  pull(): Step | Promise<Step>
  /** Is called before the first `pull`. `isBusy` says whether the loop is waiting for an item, or has asked for one since the last call. */
  serve?(isBusy: () => boolean): void
  /** Lets go of a source that has ended or failed by itself. One that has ended is not destroyed. */
  release?(): void
  /** Stops the source at once. `isPulling` says that a `pull` is pending. Never throws or rejects. */
  cancel?(reason: unknown, isPulling: boolean): Promise<void> | void
  /** In place of `release` and `cancel`, for a source that stays open and takes back the bytes that were not used. */
  handBack?(unused: Uint8Array[], isPulling: boolean): Promise<void>
}

/** Runs `action` and ignores its failure. The user should hear why a loop has stopped, and not of a second failure while stopping. */
export async function quietly(action: () => unknown): Promise<void> {
  try {
    await action()
  } catch {
    // Ignored on purpose.
  }
}
