// For the tests. It is built beside the entry points, and not packed.
import { decide, START } from './redis/decide'

export { addon } from './native/addon'
export { policy } from './native/storage'
export { storeOf } from './store/bounded'

// If these were only re-exported, Rollup would move their code here, and dist/redis.js would need a file that is not packed.
export const forwarding = { decide, START }
