// The insides of some classes load on first use, since parsing is most of what an import costs. Each `parts.ts` is a
// bundle of its own beside the main one; nothing else may import values from those files.

function once<T>(load: () => T): () => T {
  let loaded: T | undefined
  return () => (loaded ??= load())
}

export const byteParts = once(() => require('./bytes.js') as typeof import('./bytes/parts'))
export const channelParts = once(() => require('./channel.js') as typeof import('./channel/parts'))
export const storeParts = once(() => require('./store.js') as typeof import('./store/parts'))
export const windowParts = once(() => require('./window.js') as typeof import('./window/parts'))
