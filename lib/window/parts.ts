export { Summaries } from './summaries'
export { Timeline } from './timeline'
