// The core survives a truncated file by handling SIGBUS; see src/os/unix/guard.rs. Node replaces that handler when
// the program first listens for the signal, and removes it when it stops. The core would notice within a few
// milliseconds, and this tells it at once.
import { addon } from '../native/addon'

let users = 0

function onListenersChanged(event: string | symbol): void {
  if (event === 'SIGBUS') addon().renewGuards()
}

const EVENTS = ['newListener', 'removeListener']

/** Returns a function that ends the watch. Node's own listeners were added first, so they have acted by the time this does. */
export function watchSignalListeners(): () => void {
  if (users++ === 0) for (const event of EVENTS) process.on(event, onListenersChanged)
  return () => {
    if (--users === 0) for (const event of EVENTS) process.off(event, onListenersChanged)
  }
}
