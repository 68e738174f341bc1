package activities

import (
	"context"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/store"
)

// fitPoints is how many predictions a model's description compares with labels.
const fitPoints = 400

// Selection is the network that won a kind's search.
type Selection struct {
	Study
	Network string
	Search  []experiment.Trial
}

// Model names a stored model.
type Model struct {
	Kind network.Kind
	Key  string
	// Best marks the model that did best on held-back sets.
	Best bool `json:",omitempty"`
}

// storedModel is a model file with its description.
type storedModel struct {
	File        []byte           `json:"file"`
	Description experiment.Model `json:"description"`
}

// ModelFile returns the content of the model file that a result names by key.
func ModelFile(ctx context.Context, s *store.Store, key string) ([]byte, error) {
	var m storedModel
	err := s.Get(ctx, key, &m)
	return m.File, err
}

// SaveModel joins a network with its problem into a model file.
func (a *Activities) SaveModel(ctx context.Context, in Selection) (Model, error) {
	return execute(ctx, a, func(at *attempt) (Model, error) {
		key := computedKey("model", in.identity(), in.Problem, in.Network, in.Search)
		m, _, err := memo(ctx, at, key, func() (storedModel, error) { return at.model(ctx, in, key) })
		return Model{Kind: m.Description.Kind, Key: key}, err
	})
}

func (at *attempt) model(ctx context.Context, in Selection, key string) (storedModel, error) {
	p, err := at.problem(ctx, in.Problem)
	if err != nil {
		return storedModel{}, err
	}
	study, err := at.study(ctx, in.Study)
	if err != nil {
		return storedModel{}, err
	}
	t, err := get[trained](ctx, at, in.Network)
	if err != nil {
		return storedModel{}, err
	}
	data := study.Data(t.Network.Kind)
	model := modelfile.Model{Problem: p, Network: t.Network, Labels: study.Solves()}
	model.ValidationMAE, model.Device = t.ValidationMAE, t.Device
	if model.Region, err = study.Region(ctx); err != nil {
		return storedModel{}, err
	}
	model.ScenarioLow, model.ScenarioHigh = data.Range()
	file, err := modelfile.Encode(&model)
	if err != nil {
		return storedModel{}, err
	}
	fit := data.Fit(t.Network, fitPoints)
	for i := range fit {
		fit[i].Predicted *= p.Sense.Sign()
		fit[i].True *= p.Sense.Sign()
	}
	return storedModel{file, experiment.Model{
		Kind: t.Network.Kind, Key: key, ValidationMAE: experiment.Number(t.ValidationMAE), Device: t.Device,
		Seconds: t.Seconds, Curve: t.Curve, Search: in.Search, Fit: fit,
	}}, nil
}

func (at *attempt) modelFile(ctx context.Context, key string) (*modelfile.Model, error) {
	file, err := ModelFile(ctx, at.store, key)
	if err != nil {
		return nil, err
	}
	return modelfile.Decode(file)
}
