export { checkLayout } from './layout'
export { Link } from './link'
export { Receiver } from './receiver'
export { Sender } from './sender'
