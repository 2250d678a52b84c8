use fastrand::Rng;
use rangecast_engine::{Arrival, Resident, Spec, Strategy, cheapest_first};

use crate::{
    cases::{SHAPES, all_settings, position},
    trial::Trial,
};

#[test]
fn each_arrival_in_the_order_is_the_cheapest_to_reach() {
    let mut random = Rng::with_seed(5);
    let greedy = all_settings().filter(|it| it.strategy == Strategy::CheapestIncrease);
    for (settings, shape) in greedy.flat_map(|it| SHAPES.map(|shape| (it.clone(), shape))) {
        let (space, mut trial) = (settings.space, Trial::new(settings.clone()));
        for step in 0..random.choice([0, 15]).unwrap() {
            let position = position(&mut random, space, shape, step, &trial.ids());
            trial.join(&format!("old{step}"), &position);
        }
        // This model knows all sites at once, and follows the trial's ranges.
        let mut all = trial.model.clone();
        let mut arrivals = Vec::new();
        for step in 0..60 {
            let ids: Vec<&str> = all.present().map(|i| all.nodes[i].id.as_str()).collect();
            let (id, position) =
                (format!("new{step}"), position(&mut random, space, shape, step, &ids));
            let added = all.add(&id, &position);
            all.nodes[added].present = true;
            arrivals.push(Arrival { id, position });
        }
        let residents: Vec<Resident> = (trial.network.devices())
            .map(|it| Resident { id: it.id.into(), position: it.position, range: it.range })
            .collect();
        let spec = Spec::new(settings).unwrap();
        let order = cheapest_first(&spec, &residents, arrivals, &|| false).unwrap().unwrap();
        assert_eq!(order.arrivals.len(), 60);

        for (index, arrival) in order.arrivals.iter().enumerate() {
            let joined: Vec<usize> = trial.ids().iter().map(|id| all.find(id).unwrap()).collect();
            for (&i, device) in joined.iter().zip(trial.network.devices()) {
                all.nodes[i].range = device.range;
            }
            let price = |j: usize| {
                let costs =
                    joined.iter().filter_map(|&i| all.offer(i, j)).map(|it| it.0.0.max(0.0));
                costs.fold(f64::INFINITY, f64::min)
            };
            let cheapest =
                all.present().filter(|j| !joined.contains(j)).map(price).reduce(f64::min);
            assert_eq!(Some(price(all.find(&arrival.id).unwrap())), cheapest);
            assert_eq!(
                index < order.reachable,
                joined.is_empty() || cheapest < Some(f64::INFINITY)
            );
            if index < order.reachable {
                trial.join(&arrival.id, &arrival.position);
            }
        }
        assert_eq!(trial.ids().len(), residents.len() + order.reachable);
    }
}
